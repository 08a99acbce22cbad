// The values of the SDK's two kinds of histogram.

import type { ExponentialHistogram, Histogram } from '@opentelemetry/sdk-metrics';
import { SKETCH_SCALE } from '../../metrics/snapshots/sketch-snapshot.js';
import { endOfNegatives, type Resolution } from '../exponential-buckets.js';
import { type BucketMaker, lengthOf } from './bucket-counts.js';

/** OTLP has a sum only where it cannot fall, since receivers take it for a counter. */
function reportedSum(sum: number): number | undefined {
  return sum >= 0 ? sum : undefined;
}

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
    sum: reportedSum(sum),
    zeroCount: hasZeros ? lifetime[zeroAt + 1]! : 0,
    scale: SKETCH_SCALE - down,
    negative: maker.make(negative, down),
    positive: maker.make(positive, down),
  };
}

/** `counts` has one more than `bounds`, for the values above them all. */
export function explicitHistogram(
  bounds: readonly number[],
  counts: readonly number[],
  sum: number,
): Histogram {
  return {
    count: counts.reduce((total, count) => total + count),
    sum: reportedSum(sum),
    buckets: { boundaries: [...bounds], counts: [...counts] },
  };
}
