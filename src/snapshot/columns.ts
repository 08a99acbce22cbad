import { sizeOf } from '../catalog/series/packed-list.js';
import type { SeriesList } from '../catalog/series/series-list.js';
import type { Extremes } from '../engine/extremes.js';
import type { Rates } from '../engine/merge.js';
import type { Exemplar } from '../metrics/exemplars.js';
import type { GaugeReading } from '../metrics/gauge-values.js';
import type { Snapshot } from '../metrics/snapshots/snapshot.js';
import type { Column } from './packed-column.js';

/** The values under one key, with a row for each tag key. A column that the kind lacks is empty. */
export interface Columns {
  readonly seriesList: SeriesList;
  /** Tells a series from an earlier one of the same name. Merged snapshots have none. */
  readonly seriesIds: readonly number[];
  readonly gauges: readonly GaugeReading[];
  readonly counts: readonly number[];
  readonly sums: readonly number[];
  readonly rates: Column<Rates>;
  /** The count of each fixed bucket by itself, the unbounded one last. */
  readonly buckets: readonly (readonly number[])[];
  /** What the reservoir holds now. */
  readonly distributions: Column<Snapshot>;
  /** For a sketch, its pairs of key and count over its whole life. */
  readonly lifetimeBuckets: Column<Float64Array | undefined>;
  /** Over its whole life, for a histogram that keeps them. */
  readonly extremes: readonly Extremes[];
  /** Since the last reading by the one reader that this snapshot was taken for. */
  readonly recentExtremes: readonly Extremes[];
  /** Oldest first. */
  readonly exemplars: readonly (readonly Exemplar[])[];
}

/** What a snapshot consists of. */
export interface SnapshotData {
  /** In order of key. */
  readonly columns: readonly Columns[];
  /** Milliseconds since the epoch. */
  readonly time: number;
  /** Monotonic nanoseconds, which intervals are measured in. */
  readonly tick: number;
}

/** Quicker than the length of the tag keys, which may have to be unpacked first. */
export function rowCount({ seriesList, seriesIds }: Columns): number {
  return seriesIds.length || sizeOf(seriesList);
}

const NONE: readonly never[] = [];

/** Every `Columns` comes from here, so that the formats see one hidden class. */
export function columnsOf(seriesList: SeriesList, given: Partial<Columns>): Columns {
  return {
    seriesList,
    seriesIds: given.seriesIds ?? NONE,
    gauges: given.gauges ?? NONE,
    counts: given.counts ?? NONE,
    sums: given.sums ?? NONE,
    rates: given.rates ?? NONE,
    buckets: given.buckets ?? NONE,
    distributions: given.distributions ?? NONE,
    lifetimeBuckets: given.lifetimeBuckets ?? NONE,
    extremes: given.extremes ?? NONE,
    recentExtremes: given.recentExtremes ?? NONE,
    exemplars: given.exemplars ?? NONE,
  };
}
