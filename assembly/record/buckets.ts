// Exact counts against fixed, inclusive upper bounds.

import { Buckets, Cell, SCRATCH_BYTES } from '../layout';
import { allocateBlob } from '../memory/allocator';
import { Need } from '../memory/heap';
import { scratch } from '../memory/scratch';

/** Up to this many bounds, comparing with all of them is faster than a search. */
const LINEAR_SPAN: usize = 16;

/**
 * Each cell has its own copy of the rising bounds, next to its counts. They are in scratch, and the
 * caller gives those that do not fit there to `setBound`.
 */
export function provideBuckets(cell: usize, length: usize): bool {
  if (load<usize>(cell, Cell.BUCKETS) != 0) return true;

  const buckets = allocateBlob(Buckets.BOUNDS + ((2 * length + 1) << 3), Need.RECORDING);
  if (buckets == 0) return false;

  store<usize>(buckets, length, Buckets.LENGTH);
  memory.copy(buckets + Buckets.BOUNDS, scratch(), min<usize>(length << 3, SCRATCH_BYTES));
  atomic.store<usize>(cell, buckets, Cell.BUCKETS);
  return true;
}

export function bucketCounts(buckets: usize): usize {
  return buckets + Buckets.BOUNDS + (load<usize>(buckets, Buckets.LENGTH) << 3);
}

export class BucketSearch {
  /** No branch depends on the value, as it would mispredict: it halves, then counts bounds below. */
  @inline static count(buckets: usize, value: f64): void {
    const length = load<usize>(buckets, Buckets.LENGTH);
    let first = buckets;
    let span = length;
    while (span > LINEAR_SPAN) {
      const half = span >> 1;
      first +=
        (half << 3) & (0 - <usize>(value > load<f64>(first + (half << 3) - 8, Buckets.BOUNDS)));
      span -= half;
    }

    const values = f64x2.splat(value);
    let below = i64x2.splat(0);
    let offset: usize = 0;
    for (; offset + 8 < span << 3; offset += 16) {
      below = i64x2.sub(below, f64x2.lt(v128.load(first + offset, Buckets.BOUNDS), values));
    }

    let index = <usize>(i64x2.extract_lane(below, 0) + i64x2.extract_lane(below, 1));
    if (span & 1) index += <usize>(load<f64>(first + offset, Buckets.BOUNDS) < value);

    const count = first + ((length + index) << 3);
    store<u64>(count, load<u64>(count, Buckets.BOUNDS) + 1, Buckets.BOUNDS);
  }
}
