// The values of the SDK's two kinds of histogram.

import type { ExponentialHistogram, Histogram } from '@opentelemetry/sdk-metrics';
import { SKETCH_SCALE } from '../../metrics/snapshots/sketch-snapshot.js';
import { endOfNegatives, type Resolution } from '../exponential-buckets.js';
import { type BucketMaker, lengthOf } from './bucket-counts.js';
import type { Totals } from './intervals.js';

/** `lifetime` has pairs of key and count, in rising order of value. */
export function exponentialHistogram(
  lifetime: Float64Array,
  sum: number,
  { scale, maxBuckets }: Resolution,
  maker: BucketMaker,
): ExponentialHistogram {
  let count = 0;
  for (let at = 0; at < lifetime.length; at += 2) count += lifetime[at + 1]!;

  const zeroAt = endOfNegatives(lifetime);
  const hasZeros = lifetime[zeroAt] === 0;
  const negative = { pairs: lifetime, start: 0, end: zeroAt };
  const positive = { pairs: lifetime, start: hasZeros ? zeroAt + 2 : zeroAt, end: lifetime.length };

  let down = SKETCH_SCALE - scale;
  while (Math.max(lengthOf(negative, down), lengthOf(positive, down)) > maxBuckets) down++;

  return {
    count,
    sum,
    zeroCount: hasZeros ? lifetime[zeroAt + 1]! : 0,
    scale: SKETCH_SCALE - down,
    negative: maker.make(negative, down),
    positive: maker.make(positive, down),
  };
}

/** Without bounds it has one bucket, and so gives the count and the sum. */
export function explicitHistogram(
  { count, buckets = [count] }: Totals,
  sum: number,
  bounds: readonly number[] = [],
): Histogram {
  return { count, sum, buckets: { boundaries: [...bounds], counts: [...buckets] } };
}
