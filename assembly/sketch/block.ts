// Where things lie in a sketch's block. `record/sketch.ts` says what they are for.

import { COUNT_BYTES, Pages, Sketch, Slice } from '../layout';

/** As a set of a sketch's parts, in which each has the bit of its index. */
export const CURRENT_PART = 1;

export function sliceAt(sketch: usize, index: i32): usize {
  return sketch + Sketch.CURRENT_SLICE + index * Slice.BYTES;
}

export function sliceNumber(sketch: usize, now: f64): f64 {
  return floor(now / load<f64>(sketch, Sketch.SLICE_NANOS));
}

// A `sign` is `Sketch.POSITIVE` or `Sketch.NEGATIVE`.

export function firstKey(sketch: usize, sign: usize): i32 {
  return load<i32>(sketch + sign, Pages.FIRST_KEY);
}

export function keyCount(sketch: usize, sign: usize): i32 {
  return load<i32>(sketch + sign, Pages.KEYS);
}

/** The address of the count of a key that the pages of that sign cover. */
export function countAt(sketch: usize, sign: usize, key: i32): usize {
  const before = sign == Sketch.POSITIVE ? 0 : keyCount(sketch, Sketch.POSITIVE);
  return sketch + Sketch.COUNTS + (before + key - firstKey(sketch, sign)) * COUNT_BYTES;
}

export function listedKey(sketch: usize, index: i32): i32 {
  return load<i32>(sketch + (index << 2), Sketch.LIST);
}

export function runEnd(sketch: usize, part: i32): usize {
  return sketch + load<usize>(sketch + (part << 2), Sketch.RUN_ENDS);
}

export function runStart(sketch: usize, part: i32): usize {
  if (part > 0) return runEnd(sketch, part - 1);

  const keys = keyCount(sketch, Sketch.POSITIVE) + keyCount(sketch, Sketch.NEGATIVE);
  return sketch + Sketch.COUNTS + keys * COUNT_BYTES;
}
