// The sizes that blocks come in, and which free list each size has.

import { CACHE_LINE, Pool } from '../layout';

/** Classes step by a line up to here, and then four times in each doubling. */
const LINEAR_BITS = 10;
const LINEAR_BYTES: usize = 1 << LINEAR_BITS;
const LAST_LINEAR = Pool.FIRST_SIZED + <i32>(LINEAR_BYTES / CACHE_LINE);

/** Packed blocks step by this, and are no larger than that. */
export const PACKED_STEP: usize = 8;
const LARGEST_PACKED: usize = PACKED_STEP * (Pool.FIRST_SIZED - Pool.FIRST_PACKED - 1);

function stepBits(bytes: usize): usize {
  return 29 - clz(bytes - 1);
}

function stepAt(bytes: usize): usize {
  return bytes <= LINEAR_BYTES ? CACHE_LINE : 1 << stepBits(bytes);
}

/** The least class of whole lines that holds so many bytes. */
export function classAbove(bytes: usize): usize {
  return (bytes + stepAt(bytes) - 1) & ~(stepAt(bytes) - 1);
}

/** The greatest class of whole lines that fits into so many bytes. */
export function classBelow(bytes: usize): usize {
  return bytes & ~(stepAt(bytes) - 1);
}

export function packedClassAbove(bytes: usize): usize {
  const size = (bytes + PACKED_STEP - 1) & ~(PACKED_STEP - 1);
  return size <= LARGEST_PACKED ? size : classAbove(bytes);
}

export function isPacked(size: usize): bool {
  return size % CACHE_LINE != 0;
}

export function poolOf(size: usize): Pool {
  if (isPacked(size)) return Pool.FIRST_PACKED + <i32>(size / PACKED_STEP);
  if (size <= LINEAR_BYTES) return Pool.FIRST_SIZED + <i32>(size / CACHE_LINE);

  const bits = stepBits(size);
  const doublings = bits + 2 - LINEAR_BITS;
  return LAST_LINEAR + <i32>(4 * doublings + (size >> bits) - 4);
}

export function sizeOfPool(pool: Pool): usize {
  if (pool < Pool.FIRST_PACKED) return CACHE_LINE;
  if (pool < Pool.FIRST_SIZED) return (pool - Pool.FIRST_PACKED) * PACKED_STEP;
  if (pool <= LAST_LINEAR) return (pool - Pool.FIRST_SIZED) * CACHE_LINE;

  const steps = pool - LAST_LINEAR - 1;
  return (5 + (steps & 3)) << (LINEAR_BITS - 2 + (steps >> 2));
}
