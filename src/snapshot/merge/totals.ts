// What is left of series that nobody records into any more.

import type { Rates } from '../../engine/merge.js';
import { isSketch, isWeighted } from '../../metrics/snapshots/arithmetic.js';
import { EMPTY_SNAPSHOT } from '../../metrics/snapshots/read.js';
import { UniformSnapshot } from '../../metrics/snapshots/sample-snapshots.js';
import type { Snapshot } from '../../metrics/snapshots/snapshot.js';
import { type Columns, columnsOf } from '../columns.js';
import { LazyColumn } from '../packed-column.js';

export const ZERO_RATES: Rates = { mean: 0, m1: 0, m5: 0, m15: 0 };

/** About twice what a sampling reservoir holds by default. */
const LARGEST_SAMPLE = 2048;

/** The same counts, sums, buckets and distributions, with rates of 0 and no exemplars. */
export function withoutRates(columns: Columns): Columns {
  return columnsOf(columns.seriesList, {
    ...columns,
    seriesIds: undefined,
    rates: columns.rates.map(() => ZERO_RATES),
    exemplars: columns.exemplars.map(() => []),
  });
}

export function withEmptyReservoirs(columns: Columns): Columns {
  const distributions = columns.distributions.map(() => EMPTY_SNAPSHOT);
  return columnsOf(columns.seriesList, { ...columns, distributions });
}

export function hasSamples({ distributions }: Columns): boolean {
  if (distributions instanceof LazyColumn) return false;
  return distributions.some((snapshot) => !isSketch(snapshot) && snapshot.size() > 0);
}

/** Keeps evenly spaced quantiles. They start at random, or a value of little weight would never be kept. */
function thin(snapshot: Snapshot): Snapshot {
  if (isSketch(snapshot) || snapshot.size() <= LARGEST_SAMPLE) return snapshot;

  const values = snapshot.getValues();
  const shares = isWeighted(snapshot) ? snapshot.getShares() : undefined;
  const kept: number[] = [];

  let reached = Math.random();
  values.forEach((value, at) => {
    reached += LARGEST_SAMPLE * (shares?.[at] ?? 1 / values.length);
    while (kept.length < Math.min(Math.floor(reached), LARGEST_SAMPLE)) kept.push(value);
  });
  return new UniformSnapshot(kept);
}

/** A sum of sketches keeps its size, but pooled samples would grow with every process. */
export function withThinSamples(columns: Columns): Columns {
  return columnsOf(columns.seriesList, {
    ...columns,
    distributions: columns.distributions.map(thin),
  });
}
