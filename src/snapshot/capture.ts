// From the catalog's rows to columns: the merge of every stripe of every series.

import { stepDone, type Steps } from '../base/steps.js';
import { catalogEntryAt, type FamilyRows, seriesAt } from '../catalog/series/family-entry.js';
import type { MetricDefinition } from '../engine/definition.js';
import type { RecentExtremes } from '../engine/extremes.js';
import { removeIfUnheld } from '../engine/hold.js';
import { isLive, mergeCounts, mergeRateNumbers, type Rates, ratesAt } from '../engine/merge.js';
import { DISTRIBUTIONS_PER_BATCH } from '../engine/merge-distributions.js';
import type { NumberPool } from '../engine/number-pool.js';
import type { Series } from '../engine/series.js';
import { type Exemplar, NO_EXEMPLARS, readExemplars } from '../metrics/exemplars.js';
import {
  type GaugeReading,
  heldReadings,
  readAccumulator,
  readGauge,
} from '../metrics/gauge-values.js';
import { type Columns, columnsOf } from './columns.js';
import { DistributionReader } from './distribution-reader.js';
import { chooseRows, type RowChooser, selectRows } from './filter.js';
import { PackedColumn } from './packed-column.js';

const COUNTERS_PER_PIN = 2048;

/** The costly columns, which a format leaves out if it does not show them. */
export interface Needs {
  rates: boolean;
  distributions(definition: MetricDefinition): boolean;
  lifetimeBuckets: boolean;
  exemplars?: boolean;
  /** False for a family that will not be shown. A source may give it all the same. */
  families?(definition: MetricDefinition): boolean;
  /** A reader of deltas gives this, and so takes the recent extremes of histograms. */
  recentExtremes?(definition: MetricDefinition): RecentExtremes | undefined;
  /** The series that are needed. A source that is not a registry may ignore it. */
  rows?: RowChooser;
  /** Where sketches and rates are to lie, if not in the common pool. */
  pool?: NumberPool;
  /**
   * The snapshot service alone gives this, and so resets accumulators. It holds what each had, by
   * series id, since one that shows under two names must be reset only once.
   */
  resets?: Map<number, GaugeReading>;
}

export const EVERYTHING: Needs = {
  rates: true,
  distributions: () => true,
  lifetimeBuckets: true,
  exemplars: true,
};

/** The columns of one key, and whether every series is known to have lived until it was read. */
type Values = Partial<Columns> & { readonly allLive?: boolean };

function* captureCounts({ family, seriesIds }: FamilyRows): Steps<Values> {
  const counts = new Array<number>(seriesIds.length);
  let allLive = true;

  for (let start = 0; start < seriesIds.length; start += COUNTERS_PER_PIN) {
    const batch = seriesIds.slice(start, start + COUNTERS_PER_PIN);
    if (!mergeCounts(family.resolved.engine, batch, counts, start)) allLive = false;
    if (stepDone(batch.length)) yield;
  }
  return { counts, allLive };
}

function* captureEach<T>(rows: FamilyRows, read: (series: Series) => T): Steps<T[]> {
  const column: T[] = [];
  for (let row = 0; row < rows.seriesIds.length; row++) {
    column.push(read(seriesAt(rows, row)));
    if (stepDone()) yield;
  }
  return column;
}

/** Removes the series that have no value left, as when the thread that collected them has ended. */
function* captureHeldGauges(rows: FamilyRows): Steps<Values> {
  const { family, seriesIds } = rows;
  const gauges: GaugeReading[] = [];
  for (let start = 0; start < seriesIds.length; start += COUNTERS_PER_PIN) {
    const batch = seriesIds.slice(start, start + COUNTERS_PER_PIN);
    for (const reading of heldReadings(family.resolved, batch)) {
      if (reading.value === null) removeIfUnheld(catalogEntryAt(rows, gauges.length), true);
      gauges.push(reading);
    }
    if (stepDone(batch.length)) yield;
  }
  return { gauges, allLive: gauges.every(({ value }) => value !== null) };
}

function* captureRates(rows: FamilyRows, { pool }: Needs): Steps<PackedColumn<Rates>> {
  const column = new PackedColumn(rows.seriesIds.length, ratesAt, pool);
  for (let row = 0; row < rows.seriesIds.length; row++) {
    column.push(mergeRateNumbers(seriesAt(rows, row)));
    if (stepDone()) yield;
  }
  return column;
}

function* captureDistributions(rows: FamilyRows, needs: Needs): Steps<Values> {
  const { seriesList, seriesIds } = rows;
  const reader = new DistributionReader(rows, {
    ...needs,
    distributions: needs.distributions(seriesList.definition),
    extremesReader: needs.recentExtremes?.(seriesList.definition),
  });

  for (let start = 0; start < seriesIds.length; start += DISTRIBUTIONS_PER_BATCH) {
    const end = Math.min(start + DISTRIBUTIONS_PER_BATCH, seriesIds.length);
    reader.read(start, end);
    if (stepDone(end - start)) yield;
  }
  return reader.finish();
}

/** Most processes never have one, and are spared a pass over every series. */
function* captureExemplars(rows: FamilyRows): Steps<(readonly Exemplar[])[]> {
  if (rows.family.resolved.engine.kernel.hasExemplars()) {
    return yield* captureEach(rows, readExemplars);
  }
  return new Array<readonly Exemplar[]>(rows.seriesIds.length).fill(NO_EXEMPLARS);
}

function resetOnce(series: Series, resets: Map<number, GaugeReading>): GaugeReading {
  const reading = resets.get(series.id) ?? readAccumulator(series, true);
  resets.set(series.id, reading);
  return reading;
}

function* captureValues(rows: FamilyRows, needs: Needs): Steps<Values> {
  const { kind, operation, lifetime } = rows.seriesList.definition;

  switch (kind) {
    case 'counter':
      return yield* captureCounts(rows);
    case 'gauge': {
      if (lifetime === 'held' && !rows.families) return yield* captureHeldGauges(rows);

      const { resets } = needs;
      const read = operation && resets ? (one: Series) => resetOnce(one, resets) : readGauge;
      return { gauges: yield* captureEach(rows, read) };
    }
    case 'meter': {
      const rates = needs.rates ? yield* captureRates(rows, needs) : undefined;
      return { rates, ...(yield* captureCounts(rows)) };
    }
    default:
      return yield* captureDistributions(rows, needs);
  }
}

function* captureKey(rows: FamilyRows, needs: Needs): Steps<Columns> {
  const { seriesList, seriesIds } = rows;

  // Exemplars first: a counter's value then includes every exemplar that is shown with it.
  const wanted = needs.exemplars && seriesList.definition.kind !== 'gauge';
  const exemplars = wanted ? yield* captureExemplars(rows) : undefined;

  const values = yield* captureValues(rows, needs);
  const columns = columnsOf(seriesList, Object.assign(values, { seriesIds, exemplars }));

  // A series that was removed meanwhile may have read as 0, which would look like a fall.
  return values.allLive ? columns : selectRows(columns, (row) => isLive(seriesAt(rows, row)));
}

export function* capture(families: readonly FamilyRows[], needs: Needs): Steps<Columns[]> {
  const captured: Columns[] = [];

  for (const rows of needs.rows ? yield* chooseRows(families, needs.rows) : families) {
    if (needs.families?.(rows.seriesList.definition) === false) continue;

    const columns = yield* captureKey(rows, needs);
    if (columns.seriesIds.length > 0) captured.push(columns);
  }
  return captured;
}
