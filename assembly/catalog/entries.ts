// The states of a catalog entry, and what each change of state owes the rest of the tree.
//
//   PENDING ──> LIVE ──> REMOVED
//      └──────> ABANDONED
//
// Each arrow is one compare-and-swap, whose winner does the bookkeeping. Callers are pinned.

import { Blob, Entry, Header, Retiree, Status, STATUS_MASK } from '../layout';
import { allocateBlob, freeBlob } from '../memory/allocator';
import { retire } from '../memory/epochs';
import { follow } from '../memory/growth';
import { Need } from '../memory/heap';
import { copyText, emit, flush } from '../memory/scratch';
import { releaseSeries } from './series';

/** As a population: no child may be added any more. */
export const CLOSED = -1;

/** As a first child: the list is empty for good. */
export const SEALED: usize = 1;

export function statusOf(entry: usize): Status {
  return atomic.load<i32>(entry, Entry.STATE) & STATUS_MASK;
}

/** The entry's state word while it is live, which a handle keeps to know it again. */
export function entryToken(entry: usize): i32 {
  return (atomic.load<i32>(entry, Entry.STATE) & ~STATUS_MASK) | Status.LIVE;
}

/** Whether a handle may read the entry, live or not. If so, it may until it unpins. */
export function isListed(entry: usize, token: i32): bool {
  // In this order: the flag is cleared only after the generation has moved on.
  return atomic.load<u32>(entry, Entry.UNLISTED) == 0 && entryToken(entry) == token;
}

export function firstChild(entry: usize): usize {
  const child = follow(entry + Entry.FIRST_CHILD);
  return child == SEALED ? 0 : child;
}

export function nextSibling(entry: usize): usize {
  return follow(entry + Entry.NEXT_SIBLING);
}

export function noteOf(entry: usize): usize {
  return follow(entry + Entry.NOTE);
}

export function keyOf(entry: usize): usize {
  return follow(entry + Entry.KEY);
}

export function seriesOf(entry: usize): usize {
  return follow(entry + Entry.SERIES);
}

export function versionOf(entry: usize): i32 {
  return atomic.load<i32>(entry, Entry.VERSION);
}

/** How many children are live or on their way. */
export function populationOf(entry: usize): i32 {
  return max(0, atomic.load<i32>(entry, Entry.POPULATION));
}

export function announceChange(entry: usize): void {
  for (let above = entry; above != Header.ROOT; above = load<usize>(above, Entry.PARENT)) {
    atomic.add<u32>(above, 1, Entry.VERSION);
  }
}

function changeStatus(entry: usize, from: Status, to: Status): bool {
  const generation = atomic.load<i32>(entry, Entry.STATE) & ~STATUS_MASK;
  const expected = generation | from;
  return atomic.cmpxchg<i32>(entry, expected, generation | to, Entry.STATE) == expected;
}

/** Safe to repeat, which the collector does in case the remover died. */
export function letGoOfSeries(entry: usize): void {
  const series = atomic.xchg<usize>(entry, 0, Entry.SERIES);
  if (series != 0) releaseSeries(series);
}

function end(entry: usize, from: Status, to: Status): bool {
  if (!changeStatus(entry, from, to)) return false;

  atomic.sub<i32>(load<usize>(entry, Entry.PARENT), 1, Entry.POPULATION);
  atomic.add<u32>(Header.UNSWEPT, 1);
  announceChange(entry);
  letGoOfSeries(entry);
  return true;
}

export function abandonEntry(entry: usize): void {
  end(entry, Status.PENDING, Status.ABANDONED);
}

/** Removes an entry and all below it. True for the one caller that did it. */
export function removeEntry(entry: usize): bool {
  if (!end(entry, Status.LIVE, Status.REMOVED)) return false;

  for (let child = firstChild(entry); child != 0; child = nextSibling(child)) {
    removeEntry(child);
  }
  return true;
}

/** Any thread that finds a pending entry in the hash table finishes it for its creator. */
export function makeLive(entry: usize): void {
  changeStatus(entry, Status.PENDING, Status.LIVE);

  // A remover of the parent may have passed this entry while it was pending.
  if (statusOf(load<usize>(entry, Entry.PARENT)) != Status.LIVE) removeEntry(entry);
}

/** Removes an entry only if no child is live or on its way. */
export function removeIfEmpty(entry: usize): bool {
  return atomic.cmpxchg<i32>(entry, 0, CLOSED, Entry.POPULATION) == 0 && removeEntry(entry);
}

/** Lets an entry outlive the thread that made it. */
export function disown(entry: usize): void {
  atomic.store<u32>(entry, 0, Entry.OWNER);
}

/** Room for a note that the scratch area cannot take, or 0. The caller gives it to `freeLongNote`. */
export function allocateLongNote(length: usize): usize {
  const blob = allocateBlob(Blob.BODY + length, Need.NEW_SERIES);
  return blob == 0 ? 0 : blob + Blob.BODY;
}

export function freeLongNote(address: usize): void {
  freeBlob(address - Blob.BODY);
}

/** Sets the note to the text at `source`. 1 if done, 0 if it had changed, -1 without room. */
export function replaceNote(entry: usize, expected: usize, source: usize, length: usize): i32 {
  const note = copyText(source, length, Need.RECORDING);
  if (note == 0) return -1;

  if (atomic.cmpxchg<usize>(entry, expected, note, Entry.NOTE) != expected) {
    freeBlob(note);
    return 0;
  }

  announceChange(entry);
  if (expected != 0) retire(Retiree.BLOB, expected);
  return 1;
}

/** Emits the address and status of each child, newest first. */
export function listChildren(entry: usize): void {
  for (let child = firstChild(entry); child != 0; child = nextSibling(child)) {
    emit(<f64>child);
    emit(<f64>statusOf(child));
  }
  flush();
}
