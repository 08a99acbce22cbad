// Finding and adding entries, from any thread. Callers are pinned, and leave the key in scratch.
//
// An entry lies on two lists, its parent's and a hash bucket's. Both grow only at the head and are
// cut only by the collector. It joins the parent's first, as pending, so whatever a dead creator
// leaves is found and freed. Joining the bucket is the one step that decides who owns a key.

import { Entry, HASH_BUCKETS, Header, Pool, Status } from '../layout';
import { allocateGuarded, freeGuarded } from '../memory/allocator';
import { follow } from '../memory/growth';
import { Need } from '../memory/heap';
import { copyText, scratch, textEquals } from '../memory/scratch';
import { ownOwnerId } from '../memory/stripes';
import {
  abandonEntry,
  announceChange,
  CLOSED,
  keyOf,
  makeLive,
  removeEntry,
  SEALED,
  statusOf,
} from './entries';
import { createSeries, holdSeries } from './series';

/** Why `insertEntry` returned no address. */
export const enum Refusal {
  TAKEN = -1,
  FULL = -2,
  PARENT_GONE = -3,
  NO_MEMORY = -4,
}

/** In place of the address of a series: make one. */
export const NEW_SERIES: usize = 1;

/** 2^64 over the golden ratio. */
const SPREAD: u64 = 0x9e3779b97f4a7c15;

/** Multiplies and folds eight bytes at a time, seeded with the parent. */
function hashKey(parent: usize, length: usize): u32 {
  let hash = ((<u64>parent) << 32) | (<u64>length);
  for (let offset: usize = 0; offset < length; offset += 8) {
    const left = length - offset;
    const mask: u64 = left >= 8 ? u64.MAX_VALUE : ((<u64>1) << (8 * <u64>left)) - 1;
    hash = (hash ^ (load<u64>(scratch() + offset) & mask)) * SPREAD;
    hash ^= hash >> 32;
  }
  return <u32>((hash * SPREAD) >> 32);
}

export function bucketOf(hash: u32): usize {
  return Header.HASH_TABLE + ((hash & (HASH_BUCKETS - 1)) << 2);
}

function search(head: usize, parent: usize, hash: u32, length: usize): usize {
  for (let entry = head; entry != 0; entry = follow(entry + Entry.NEXT_IN_BUCKET)) {
    if (load<u32>(entry, Entry.HASH) != hash) continue;
    if (load<usize>(entry, Entry.PARENT) != parent) continue;
    if (!textEquals(keyOf(entry), scratch(), length)) continue;

    if (statusOf(entry) == Status.PENDING) makeLive(entry);
    if (statusOf(entry) == Status.LIVE) return entry;
  }
  return 0;
}

export function findEntry(parent: usize, keyLength: usize): usize {
  const hash = hashKey(parent, keyLength);
  return search(follow(bucketOf(hash)), parent, hash, keyLength);
}

/**
 * Counts an entry in its parent's population and lists it there. Returns 0, or else a refusal.
 *
 * V8 stops a thread only at the start of a function or of a loop's round. Neither lies between the
 * two swaps, so no place is ever taken for an entry that the collector cannot find.
 */
function joinParent(parent: usize, entry: usize, limit: i32): i32 {
  while (true) {
    const population = atomic.load<i32>(parent, Entry.POPULATION);
    const head = atomic.load<usize>(parent, Entry.FIRST_CHILD);
    if (population == CLOSED) removeEntry(parent);
    if (population == CLOSED || head == SEALED) return Refusal.PARENT_GONE;
    if (population >= limit) return Refusal.FULL;

    store<usize>(entry, head, Entry.NEXT_SIBLING);
    if (atomic.cmpxchg<i32>(parent, population, population + 1, Entry.POPULATION) != population) {
      continue;
    }
    if (atomic.cmpxchg<usize>(parent, head, entry, Entry.FIRST_CHILD) == head) break;
    atomic.sub<i32>(parent, 1, Entry.POPULATION);
  }

  atomic.add<i32>(Header.ENTRIES, 1);
  announceChange(parent);
  return 0;
}

function joinBucket(parent: usize, entry: usize, hash: u32, keyLength: usize): bool {
  const bucket = bucketOf(hash);
  store<u32>(entry, hash, Entry.HASH);

  let head: usize;
  do {
    head = follow(bucket);
    if (search(head, parent, hash, keyLength) != 0) return false;
    store<usize>(entry, head, Entry.NEXT_IN_BUCKET);
  } while (atomic.cmpxchg<usize>(bucket, head, entry) != head);

  return true;
}

function attach(field: usize, block: usize): bool {
  atomic.store<usize>(field, block);
  return block != 0;
}

function furnish(
  entry: usize,
  keyLength: usize,
  noteSource: usize,
  noteLength: usize,
  series: usize,
  now: f64,
): bool {
  if (!attach(entry + Entry.KEY, copyText(scratch(), keyLength, Need.NEW_SERIES))) return false;

  if (noteLength != 0) {
    const note = copyText(noteSource, noteLength, Need.NEW_SERIES);
    if (!attach(entry + Entry.NOTE, note)) return false;
  }

  if (series == NEW_SERIES) return attach(entry + Entry.SERIES, createSeries(now));
  if (series != 0 && holdSeries(series)) attach(entry + Entry.SERIES, series);
  return true;
}

/** Adds a child to a parent that has fewer than `limit`. Its key is in scratch. */
export function insertEntry(
  parent: usize,
  keyLength: usize,
  noteSource: usize,
  noteLength: usize,
  series: usize,
  now: f64,
  limit: i32,
  owner: u32,
): i32 {
  const hash = hashKey(parent, keyLength);
  if (search(follow(bucketOf(hash)), parent, hash, keyLength) != 0) return Refusal.TAKEN;

  const entry = allocateGuarded(Pool.ENTRY, Need.NEW_SERIES);
  if (entry == 0) return Refusal.NO_MEMORY;

  store<usize>(entry, parent, Entry.PARENT);
  store<u32>(entry, ownOwnerId, Entry.CREATOR);
  store<u32>(entry, owner, Entry.OWNER);

  let refusal = joinParent(parent, entry, limit);
  if (refusal != 0) {
    freeGuarded(Pool.ENTRY, entry);
    return refusal;
  }

  if (!furnish(entry, keyLength, noteSource, noteLength, series, now)) refusal = Refusal.NO_MEMORY;
  else if (!joinBucket(parent, entry, hash, keyLength)) refusal = Refusal.TAKEN;
  if (refusal != 0) {
    abandonEntry(entry);
    return refusal;
  }

  makeLive(entry);
  return <i32>entry;
}
