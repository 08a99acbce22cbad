// Percentiles over many series. They come from the sum of the sketches, or else of the buckets.

import { stepDone, type Steps } from '../../../base/steps.js';
import { NANOS_PER_SECOND } from '../../../base/units.js';
import { SketchSnapshot } from '../../../metrics/snapshots/sketch-snapshot.js';
import { activityAt, subtract } from '../../../snapshot/activity.js';
import { sumOfPairs } from '../../../snapshot/merge/sketch-sums.js';
import { bucketQuantile } from '../bucket-quantile.js';
import type { Latency, Traffic } from '../wire.js';
import type { Change } from './window.js';

/** Each sum of sketches takes a buffer, so many are added at a time. */
const SKETCHES_PER_SUM = 256;

function areSame(a: readonly number[], b: readonly number[] | undefined): boolean {
  return a === b || a.join() === b?.join();
}

/** Of series that each had a request. A form that one of them lacks cannot be used for any. */
export function* latenciesOf(changes: readonly Change[]): Steps<Pick<Traffic, 'p50' | 'p99'>> {
  const first = changes[0]?.now;
  if (!first) return {};

  const { secondsInUnit } = first.naming;
  let bounds = first.columns.seriesList.definition.buckets;
  let sketches: Float64Array[] | undefined = [];
  const buckets: number[] = [];

  for (const { now, before } of changes) {
    if (now.naming.secondsInUnit !== secondsInUnit) return {};

    const total = activityAt(now.columns, now.row);
    const own = before ? subtract(total, activityAt(before.columns, before.row)) : total;

    if (own.pairs) sketches?.push(own.pairs);
    else sketches = undefined;
    if (sketches?.length === SKETCHES_PER_SUM) sketches = [sumOfPairs(sketches)];

    if (bounds && !areSame(bounds, now.columns.seriesList.definition.buckets)) bounds = undefined;
    own.buckets.forEach((count, at) => (buckets[at] = (buckets[at] ?? 0) + count));
    if (stepDone()) yield;
  }

  const nanosInUnit = secondsInUnit * NANOS_PER_SECOND;
  const pairs = sketches && sumOfPairs(sketches);
  const sketch = pairs?.length ? new SketchSnapshot(pairs, 1 / nanosInUnit) : undefined;

  const at = (quantile: number): Latency | undefined => {
    if (sketch) return { relation: '', nanos: sketch.getValue(quantile) };

    const estimate = bounds && bucketQuantile(bounds, buckets, quantile);
    return estimate && { relation: estimate.relation, nanos: estimate.value * nanosInUnit };
  };
  return { p50: at(0.5), p99: at(0.99) };
}
