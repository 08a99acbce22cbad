// Adding up parts of sketches, bucket by bucket, for a reader or for a writer that packs its own.
//
//   beginMerge();
//   addSource(sketch, parts);
//   while (Merge.next()) use(mergedKey, mergedCount);
//
// The counts are summed in a table of the stripe, which has a place for `MERGE_KEYS` keys in a row.
// Values that are further apart take several passes, each from the least key that is left.

import { MERGE_KEYS, PAGE_BUCKETS, PARTS, Sketch, Stripe } from '../layout';
import { ownStripe } from '../memory/stripes';
import { countAt, CURRENT_PART, firstKey, keyCount, listedKey, runEnd, runStart } from './block';

/** The key before a run's first. It is below that of any value. */
export const KEY_BEFORE_RUN = -(1 << 18);

/** In eight bytes of a run, the bits that say that a varint goes on, or that keys were skipped. */
const LONGER_OR_APART: u64 = 0x8181818181818181;

const NO_KEY = i32.MAX_VALUE;

/** A source is a sketch's address, with its set of parts in the low bits. */
const PARTS_MASK: usize = (1 << PARTS) - 1;

export let mergedKey = 0;
export let mergedCount: u64 = 0;
export let sourceCount = 0;

/** The table has the keys from `low` up to `high`. `beyond` is the least that was seen above. */
let low = 0;
let high = 0;
let beyond = 0;

/** The page of the table that is being handed out, and a bit for each sum that is left in it. */
let pageStart = 0;
let unread: u64 = 0;

/** False while the table may hold sums: a merge can be cut short, also in the stripe's last owner. */
let isClean = false;

class Table {
  /** False if the key is for a later pass. */
  @inline static add(key: i32, count: u64): bool {
    if (key >= high) {
      beyond = min(beyond, key);
      return false;
    }

    if (key >= low) {
      const sum = ownStripe + ((key - low) << 3);
      store<u64>(sum, load<u64>(sum, Stripe.MERGE_SUMS) + count, Stripe.MERGE_SUMS);
      store<i8>(ownStripe + (key - low), -1, Stripe.MERGE_MARKS);
    }
    return true;
  }

  /** Adds 16-bit counts to eight keys in a row, all of which the table has. */
  @inline static addEight(key: i32, counts: v128): void {
    const sums = ownStripe + Stripe.MERGE_SUMS + ((key - low) << 3);
    const marks = ownStripe + Stripe.MERGE_MARKS + (key - low);
    Table.addFour(sums, i32x4.extend_low_i16x8_u(counts));
    Table.addFour(sums + 32, i32x4.extend_high_i16x8_u(counts));

    const used = i16x8.ne(counts, i16x8.splat(0));
    store<i64>(marks, load<i64>(marks) | i64x2.extract_lane(i8x16.narrow_i16x8_s(used, used), 0));
  }

  @inline static addFour(sums: usize, counts: v128): void {
    v128.store(sums, i64x2.add(v128.load(sums), i64x2.extend_low_i32x4_u(counts)));
    v128.store(sums, i64x2.add(v128.load(sums, 16), i64x2.extend_high_i32x4_u(counts)), 16);
  }
}

/** `runs.ts` describes the format. */
function addRun(at: usize, end: usize): void {
  let key = KEY_BEFORE_RUN;

  while (at < end) {
    // Most buckets of a busy sketch take one byte and follow the last without a gap.
    if (at + 8 <= end && (load<u64>(at) & LONGER_OR_APART) == 0 && key >= low && key + 8 < high) {
      Table.addEight(key + 1, i16x8.shr_u(v128.load8x8_u(at), 1));
      key += 8;
      at += 8;
      continue;
    }

    let byte = load<u8>(at++);
    let head = <u64>(byte & 0x7f);
    for (let shift: u64 = 7; byte > 0x7f; shift += 7) {
      byte = load<u8>(at++);
      head |= (<u64>(byte & 0x7f)) << shift;
    }

    key++;
    for (let shift = 0, more = (head & 1) != 0; more; shift += 7) {
      byte = load<u8>(at++);
      key += (<i32>(byte & 0x7f)) << shift;
      more = byte > 0x7f;
    }

    if (!Table.add(key, head >> 1)) return;
  }
}

function addPages(sketch: usize, sign: usize): void {
  const first = max(low, firstKey(sketch, sign));
  const end = firstKey(sketch, sign) + keyCount(sketch, sign);
  if (first >= end) return;
  if (end > high) beyond = min(beyond, max(first, high));

  let source = countAt(sketch, sign, first);
  for (let key = first, last = min(end, high); key < last; key += 8, source += 16) {
    Table.addEight(key, v128.load(source));
  }
}

/** What the writer may still be adding to. */
function addRecent(sketch: usize): void {
  addPages(sketch, Sketch.POSITIVE);
  addPages(sketch, Sketch.NEGATIVE);

  const zeros = load<u64>(sketch, Sketch.ZEROS);
  if (zeros != 0) Table.add(0, zeros);

  // No key in the list is 0. A processor that reorders stores may show the length before the key.
  for (let index = load<i32>(sketch, Sketch.LISTED) - 1; index >= 0; index--) {
    const key = listedKey(sketch, index);
    if (key != 0) Table.add(key, 1);
  }
}

function sourceAt(index: i32): usize {
  return load<usize>(ownStripe + (index << 2), Stripe.MERGE_SOURCES);
}

export function sourceSketch(index: i32): usize {
  return sourceAt(index) & ~PARTS_MASK;
}

export function sourceParts(index: i32): i32 {
  return <i32>(sourceAt(index) & PARTS_MASK);
}

function fillTable(from: i32, keys: i32): void {
  low = from;
  high = from + keys;
  beyond = NO_KEY;

  for (let index = 0; index < sourceCount; index++) {
    const sketch = sourceSketch(index);
    const parts = sourceParts(index);

    if (parts & CURRENT_PART) addRecent(sketch);
    for (let part = 0; part < PARTS; part++) {
      if (parts & (1 << part)) addRun(runStart(sketch, part), runEnd(sketch, part));
    }
  }
}

export function beginMerge(): void {
  if (!isClean) {
    memory.fill(ownStripe + Stripe.MERGE_SUMS, 0, Stripe.MERGE_SOURCES - Stripe.MERGE_SUMS);
    isClean = true;
  }

  sourceCount = 0;
  unread = 0;
  pageStart = MERGE_KEYS;
  beyond = KEY_BEFORE_RUN;
}

/** At most one source a stripe. */
export function addSource(sketch: usize, parts: i32): void {
  store<usize>(ownStripe + (sourceCount++ << 2), sketch | parts, Stripe.MERGE_SOURCES);
}

/** Most buckets are empty, and a branch on each would be mispredicted, so marks become bits. */
function takeMarks(start: i32): u64 {
  const marks = ownStripe + Stripe.MERGE_MARKS + start;
  const either = v128.or(
    v128.or(v128.load(marks), v128.load(marks, 16)),
    v128.or(v128.load(marks, 32), v128.load(marks, 48)),
  );
  if (!v128.any_true(either)) return 0;

  let bits: u64 = 0;
  for (let offset = 0; offset < PAGE_BUCKETS; offset += 16) {
    bits |= (<u64>i8x16.bitmask(v128.load(marks + offset))) << offset;
    v128.store(marks + offset, i64x2.splat(0));
  }
  return bits;
}

function nextPage(): bool {
  // A first pass without room for any key finds the least.
  if (beyond == KEY_BEFORE_RUN) fillTable(KEY_BEFORE_RUN, 0);

  let start = pageStart;
  do {
    start += PAGE_BUCKETS;
    if (start >= MERGE_KEYS) {
      isClean = beyond == NO_KEY;
      if (isClean) return false;

      fillTable(beyond & -PAGE_BUCKETS, MERGE_KEYS);
      start = 0;
    }
    unread = takeMarks(start);
  } while (unread == 0);

  pageStart = start;
  return true;
}

export class Merge {
  /** Moves `mergedKey` and `mergedCount` on to the next bucket in use, in rising order. */
  @inline static next(): bool {
    if (unread == 0 && !nextPage()) return false;

    const index = pageStart + <i32>ctz(unread);
    unread &= unread - 1;

    const sum = ownStripe + (index << 3);
    mergedKey = low + index;
    mergedCount = load<u64>(sum, Stripe.MERGE_SUMS);
    store<u64>(sum, 0, Stripe.MERGE_SUMS);
    return true;
  }
}
