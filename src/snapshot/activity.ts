// What one series recorded in some span of time. Spans add up and subtract without loss.

import { subtractPairs } from '../metrics/snapshots/arithmetic.js';
import type { Columns } from './columns.js';
import { sumOfPairs } from './merge/sketch-sums.js';

export interface Activity {
  readonly count: number;
  readonly sum: number;
  /** The count of each fixed bucket by itself. Empty without bounds. */
  readonly buckets: readonly number[];
  /** The sketch's pairs of key and count. Undefined if no sketch saw the whole span. */
  readonly pairs: Float64Array | undefined;
}

export const NO_ACTIVITY: Activity = { count: 0, sum: 0, buckets: [], pairs: new Float64Array(0) };

/** All that a series has recorded since it was made. */
export function activityAt(columns: Columns, row: number): Activity {
  return {
    count: columns.counts[row]!,
    sum: columns.sums[row] ?? 0,
    buckets: columns.buckets[row] ?? [],
    pairs: columns.lifetimeBuckets.at(row),
  };
}

export function isIdle({ count, sum, pairs }: Activity): boolean {
  return count === 0 && sum === 0 && !pairs?.length;
}

export function add(a: Activity, b: Activity): Activity {
  if (a === NO_ACTIVITY) return b;

  return {
    count: a.count + b.count,
    sum: a.sum + b.sum,
    buckets: a.buckets.map((count, at) => count + b.buckets[at]!),
    pairs: a.pairs && b.pairs && sumOfPairs([a.pairs, b.pairs]),
  };
}

export function subtract(later: Activity, earlier: Activity): Activity {
  return {
    count: later.count - earlier.count,
    sum: later.sum - earlier.sum,
    buckets: later.buckets.map((count, at) => count - (earlier.buckets[at] ?? 0)),
    pairs: later.pairs && earlier.pairs && subtractPairs(later.pairs, earlier.pairs),
  };
}
