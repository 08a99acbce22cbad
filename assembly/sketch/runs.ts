// A run is the buckets of one part of a sketch, packed in rising order and never changed again.
//
// A bucket is a varint of twice its count. If keys were skipped since the bucket before, that varint
// is one more, and a second says how many. So a bucket usually takes one or two bytes, and any count
// is exact. `merger.ts` reads runs.

import { CURRENT_PART, runEnd, runStart } from './block';
import { addSource, beginMerge, KEY_BEFORE_RUN, Merge, mergedCount, mergedKey } from './merger';

/** In place of an address: only measure. */
export const NOWHERE: usize = 0;

/** Returns the offset after it. */
function putVarint(target: usize, offset: usize, value: u64): usize {
  for (; value > 0x7f; value >>= 7) {
    if (target != NOWHERE) store<u8>(target + offset, (<u32>value) | 0x80);
    offset++;
  }
  if (target != NOWHERE) store<u8>(target + offset, <u32>value);
  return offset + 1;
}

function copyRun(sketch: usize, part: i32, target: usize): usize {
  const bytes = runEnd(sketch, part) - runStart(sketch, part);
  if (target != NOWHERE && bytes != 0) memory.copy(target, runStart(sketch, part), bytes);
  return bytes;
}

/** Writes some parts of a sketch as one run, and returns its bytes. */
export function packRun(sketch: usize, parts: i32, target: usize): usize {
  if (parts == 0) return 0;
  if (popcnt(parts) == 1 && parts != CURRENT_PART) return copyRun(sketch, ctz(parts), target);

  beginMerge();
  addSource(sketch, parts);

  let bytes: usize = 0;
  for (let previous = KEY_BEFORE_RUN; Merge.next(); previous = mergedKey) {
    const skipped = mergedKey - previous - 1;
    bytes = putVarint(target, bytes, (mergedCount << 1) | (<u64>(skipped != 0)));
    if (skipped != 0) bytes = putVarint(target, bytes, skipped);
  }
  return bytes;
}
