// A sketch's counts in buckets with explicit bounds, for exporters that know no exponential histogram.

import { checkOptions } from '../../base/checks.js';
import { checkBuckets } from '../../catalog/definitions/options.js';
import { SKETCH_KEY_BIAS } from '../../engine/merge.js';
import { SKETCH_SCALE } from '../../metrics/snapshots/sketch-snapshot.js';

export interface ExplicitBounds {
  /** In seconds. */
  readonly timer: readonly number[];
  readonly histogram: readonly number[];
}

/** Those of the HTTP semantic conventions, and those of the SDK's own histograms. */
export const DEFAULT_BOUNDS: ExplicitBounds = {
  timer: [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10],
  histogram: [0, 5, 10, 25, 50, 75, 100, 250, 500, 750, 1000, 2500, 5000, 7500, 10_000],
};

export function checkExplicitBuckets(
  option: boolean | Partial<ExplicitBounds> = false,
): ExplicitBounds | undefined {
  if (typeof option === 'boolean') return option ? DEFAULT_BOUNDS : undefined;

  checkOptions('explicitBuckets', option, Object.keys(DEFAULT_BOUNDS));
  const { timer = DEFAULT_BOUNDS.timer, histogram = DEFAULT_BOUNDS.histogram } = option;
  return { timer: checkBuckets(timer), histogram: checkBuckets(histogram) };
}

/** The key of the sketch's bucket that holds a value. Keys rise with their values. */
function keyOf(value: number): number {
  if (value === 0) return 0;
  const index = Math.ceil(Math.log2(Math.abs(value)) * 2 ** SKETCH_SCALE);
  return Math.sign(value) * (SKETCH_KEY_BIAS + index);
}

/**
 * Returns a function from a sketch's pairs of key and count to a count for each bound, and one for
 * the rest. The sketch's bucket that holds a bound counts as within it, so a value at the bound does.
 */
export function bucketCounter(bounds: readonly number[]): (pairs: Float64Array) => number[] {
  const lastKeys = [...bounds.map(keyOf), Infinity];

  return (pairs) => {
    const counts = lastKeys.map(() => 0);
    let bucket = 0;
    for (let at = 0; at < pairs.length; at += 2) {
      while (pairs[at]! > lastKeys[bucket]!) bucket++;
      counts[bucket]! += pairs[at + 1]!;
    }
    return counts;
  };
}
