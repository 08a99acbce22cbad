// The values of the SDK's two kinds of histogram.

import type { ExponentialHistogram, Histogram } from '@opentelemetry/sdk-metrics';
import type { Extremes } from '../../engine/extremes.js';
import { SKETCH_SCALE } from '../../metrics/snapshots/sketch-snapshot.js';
import { endOfNegatives, type Resolution } from '../exponential-buckets.js';
import { type BucketMaker, lengthOf } from './bucket-counts.js';

/** What both kinds have beside their buckets. */
export interface Summary {
  readonly sum: number | undefined;
  readonly min?: number;
  readonly max?: number;
}

/** OTLP has a sum only where it cannot fall, since receivers take it for a counter. */
export function summaryOf(sum: number, extremes: Extremes | undefined): Summary {
  const summary = { sum: sum >= 0 ? sum : undefined };
  if (!extremes) return summary;

  const known = (value: number): number | undefined => (Number.isFinite(value) ? value : undefined);
  return { ...summary, min: known(extremes.min), max: known(extremes.max) };
}

/** `lifetime` has pairs of key and count, in rising order of value. */
export function exponentialHistogram(
  lifetime: Float64Array,
  summary: Summary,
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
    zeroCount: hasZeros ? lifetime[zeroAt + 1]! : 0,
    scale: SKETCH_SCALE - down,
    negative: maker.make(negative, down),
    positive: maker.make(positive, down),
    ...summary,
  };
}

/** `counts` has one more than `bounds`, for the values above them all. */
export function explicitHistogram(
  bounds: readonly number[],
  counts: readonly number[],
  summary: Summary,
): Histogram {
  return {
    count: counts.reduce((total, count) => total + count),
    buckets: { boundaries: [...bounds], counts: [...counts] },
    ...summary,
  };
}
