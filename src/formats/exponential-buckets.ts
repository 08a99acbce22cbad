// A sketch's lifetime buckets, as Prometheus and OpenTelemetry lay them out.
//
// At scale s, bucket k holds the magnitudes in (b^(k-1), b^k], where b is 2^(2^-s). That is
// Prometheus' index; OpenTelemetry's is one less. One scale down joins the buckets in pairs, exactly.

import { checkInteger } from '../base/checks.js';
import type { Steps } from '../base/steps.js';
import type { MetricDefinition } from '../engine/definition.js';
import { SKETCH_SCALE } from '../metrics/snapshots/sketch-snapshot.js';
import type { Needs } from '../snapshot/capture.js';
import type { Columns } from '../snapshot/columns.js';
import type { MetricFilter } from '../snapshot/filter.js';
import { type RegistrySnapshot, snapshotOf, type SnapshotSource } from '../snapshot/snapshot.js';

/** The lowest that Prometheus takes. */
export const LOWEST_SCALE = -4;

/** Four hold every float at scale -10, the lowest that OpenTelemetry's SDK uses itself. */
const FEWEST_BUCKETS = 4;
const MOST_BUCKETS = 16_384;

/** A series goes at `scale`, or at the highest below it at which its buckets fit `maxBuckets`. */
export interface Resolution {
  readonly scale: number;
  readonly maxBuckets: number;
}

export function checkScale(scale = SKETCH_SCALE): number {
  return checkInteger('scale', scale, LOWEST_SCALE, SKETCH_SCALE);
}

export function checkMaxBuckets(maxBuckets: number): number {
  return checkInteger('maxBuckets', maxBuckets, FEWEST_BUCKETS, MOST_BUCKETS);
}

/** Scopes can put series with different reservoirs under one key, which then has no common buckets. */
export function isSketched({ lifetimeBuckets }: Columns): boolean {
  // A packed column has only sketches.
  return (
    lifetimeBuckets.length > 0 &&
    !(Array.isArray(lifetimeBuckets) && lifetimeBuckets.includes(undefined))
  );
}

/** A snapshot with lifetime buckets, and of the windows in `needs` those that these cannot replace. */
export function* snapshotWithSketches(
  source: SnapshotSource,
  needs: Needs,
  filter?: MetricFilter,
): Steps<RegistrySnapshot> {
  const distributions = (definition: MetricDefinition): boolean =>
    (definition.reservoir?.type !== 'sketch' || definition.percentiles !== undefined) &&
    needs.distributions(definition);
  const snapshot = yield* snapshotOf(
    source,
    { ...needs, lifetimeBuckets: true, distributions },
    filter,
  );

  const lacksWindows = (columns: Columns): boolean =>
    columns.distributions.length < columns.sums.length &&
    needs.distributions(columns.seriesList.definition) &&
    !isSketched(columns);
  if (!snapshot.columns.some(lacksWindows)) return snapshot;

  return yield* snapshotOf(source, { ...needs, lifetimeBuckets: true }, filter);
}

export function lowerIndex(index: number, scalesDown: number): number {
  return ((index - 1) >> scalesDown) + 1;
}

/** Where a sketch's pairs of key and count, which rise by value, stop being negative. */
export function endOfNegatives(pairs: Float64Array): number {
  let at = 0;
  while (at < pairs.length && pairs[at]! < 0) at += 2;
  return at;
}
