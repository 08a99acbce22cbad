// Percentiles over many series. They come from the sum of the sketches, or else of the buckets.

import { NANOS_PER_SECOND } from '../../../base/units.js';
import { SketchSnapshot } from '../../../metrics/snapshots/sketch-snapshot.js';
import { sumOfPairs } from '../../../snapshot/merge/sketch-sums.js';
import type { Latency } from '../wire.js';
import type { RequestSeries } from './requests.js';

/** The durations of some requests. A form that one of their series lacks is undefined. */
export interface Durations {
  readonly pairs: Float64Array | undefined;
  readonly bounds: readonly number[] | undefined;
  readonly buckets: readonly number[];
}

export function durationsOf({ activity: { pairs, buckets }, bounds }: RequestSeries): Durations {
  return { pairs, bounds, buckets };
}

export function sumOfDurations(all: readonly Durations[]): Durations {
  const sketches = all.map(({ pairs }) => pairs);
  const bounds = all[0]?.bounds;
  const haveSameBounds = all.every(
    (one) => one.bounds === bounds || one.bounds?.join() === bounds?.join(),
  );

  return {
    pairs: sketches.every((pairs) => pairs !== undefined) ? sumOfPairs(sketches) : undefined,
    bounds: haveSameBounds ? bounds : undefined,
    buckets: (all[0]?.buckets ?? []).map((_, at) =>
      all.reduce((sum, { buckets }) => sum + (buckets[at] ?? 0), 0),
    ),
  };
}

/** Between two bounds it interpolates, as Prometheus does. Outside them it knows only the bound. */
function fromBuckets(
  bounds: readonly number[],
  buckets: readonly number[],
  quantile: number,
): Latency | undefined {
  const rank = quantile * buckets.reduce((sum, count) => sum + count, 0);
  if (rank <= 0 || bounds.length === 0) return undefined;

  let [at, below] = [0, 0];
  while (below + buckets[at]! < rank) below += buckets[at++]!;

  if (at === 0) return { relation: '<', nanos: bounds[0]! * NANOS_PER_SECOND };
  const [low, high] = [bounds[at - 1]!, bounds[at]];
  if (high === undefined) return { relation: '>', nanos: low * NANOS_PER_SECOND };

  const seconds = low + ((high - low) * (rank - below)) / buckets[at]!;
  return { relation: '~', nanos: seconds * NANOS_PER_SECOND };
}

export function latencyAt(
  { pairs, bounds, buckets }: Durations,
  quantile: number,
): Latency | undefined {
  if (!pairs?.length) return bounds && fromBuckets(bounds, buckets, quantile);

  const nanos = new SketchSnapshot(pairs, 1 / NANOS_PER_SECOND).getValue(quantile);
  return { relation: '', nanos };
}
