// Exact counts against fixed, inclusive upper bounds, and the exact extremes beside them.

import { Buckets, Cell, Extremes, HAS_EXTREMES, SCRATCH_BYTES } from '../layout';
import { allocateBlob } from '../memory/allocator';
import { Need } from '../memory/heap';
import { scratch } from '../memory/scratch';

/** Up to this many bounds, comparing with all of them is faster than a search. */
const LINEAR_SPAN: usize = 16;

/**
 * Each cell has its own copy of the rising bounds, next to its counts. They are in scratch, and the
 * caller gives those that do not fit there to `setBound`.
 */
export function provideBuckets(cell: usize, length: usize, withExtremes: bool): bool {
  if (load<usize>(cell, Cell.BUCKETS) != 0) return true;

  const bytes = Buckets.BOUNDS + ((2 * length + 1) << 3);
  const buckets = allocateBlob(withExtremes ? bytes + Extremes.BYTES : bytes, Need.RECORDING);
  if (buckets == 0) return false;

  store<usize>(buckets, withExtremes ? length | HAS_EXTREMES : length, Buckets.LENGTH);
  if (withExtremes) {
    v128.store(buckets + bytes, f64x2(Infinity, -Infinity), Extremes.MIN);
    v128.store(buckets + bytes, f64x2(Infinity, -Infinity), Extremes.RECENT_MIN);
  }
  memory.copy(buckets + Buckets.BOUNDS, scratch(), min<usize>(length << 3, SCRATCH_BYTES));
  atomic.store<usize>(cell, buckets, Cell.BUCKETS);
  return true;
}

export function boundCount(buckets: usize): usize {
  return load<usize>(buckets, Buckets.LENGTH) & ~HAS_EXTREMES;
}

export function bucketCounts(buckets: usize): usize {
  return buckets + Buckets.BOUNDS + (boundCount(buckets) << 3);
}

/** 0 if the block has none. */
export function extremesOf(buckets: usize): usize {
  if (!(load<usize>(buckets, Buckets.LENGTH) & HAS_EXTREMES)) return 0;
  return bucketCounts(buckets) + ((boundCount(buckets) + 1) << 3);
}

export class BucketSearch {
  /**
   * A reader may reset the recent ones at any time. What is stored is always the value in hand, so
   * the reset never brings an old one back, and no compare-and-swap is needed.
   */
  @inline static widen(extremes: usize, value: f64): void {
    if (value < load<f64>(extremes, Extremes.RECENT_MIN)) {
      store<f64>(extremes, min(value, load<f64>(extremes, Extremes.MIN)), Extremes.MIN);
      store<f64>(extremes, value, Extremes.RECENT_MIN);
    }
    if (value > load<f64>(extremes, Extremes.RECENT_MAX)) {
      store<f64>(extremes, max(value, load<f64>(extremes, Extremes.MAX)), Extremes.MAX);
      store<f64>(extremes, value, Extremes.RECENT_MAX);
    }
  }

  /** No branch depends on the value, as it would mispredict: it halves, then counts bounds below. */
  @inline static count(buckets: usize, value: f64): void {
    let length = load<usize>(buckets, Buckets.LENGTH);
    if (length & HAS_EXTREMES) {
      length ^= HAS_EXTREMES;
      BucketSearch.widen(buckets + Buckets.BOUNDS + ((2 * length + 1) << 3), value);
    }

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
