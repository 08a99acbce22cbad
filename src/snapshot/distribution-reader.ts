import { describeError } from '../base/errors.js';
import { type FamilyRows, seriesAt } from '../catalog/family-entry.js';
import {
  isLive,
  mergeBuckets,
  mergeCount,
  mergeRateNumbers,
  mergeSketchLifetime,
  mergeSketchWindow,
  mergeSum,
  type Rates,
  ratesAt,
  warmUp,
} from '../engine/merge.js';
import { type NumberPool, pooledCopy } from '../engine/number-pool.js';
import type { Series } from '../engine/series.js';
import { EMPTY_SNAPSHOT, readSnapshot, sketchAt } from '../metrics/snapshots/read.js';
import type { Snapshot } from '../metrics/snapshots/snapshot.js';
import type { Columns } from './columns.js';
import { PackedColumn } from './packed-column.js';

interface Wanted extends Readonly<Record<'rates' | 'distributions' | 'lifetimeBuckets', boolean>> {
  readonly pool?: NumberPool;
}

/** A reservoir of the user's own that throws costs its own quantiles and nothing else. */
function readSnapshotSafely(series: Series): Snapshot {
  try {
    return readSnapshot(series);
  } catch (error) {
    series.drop(`its reservoir threw ${describeError(error)}`, 0);
    return EMPTY_SNAPSHOT;
  }
}

function lifetimeOf(series: Series): Float64Array | undefined {
  return series.resolved.reservoir?.kind === 'sketch'
    ? pooledCopy(mergeSketchLifetime(series))
    : undefined;
}

function viewOf(numbers: Float64Array, start: number, end: number): Float64Array {
  return numbers.subarray(start, end);
}

/** Fills the columns of the histograms or timers under one key. Sketches are kept packed. */
export class DistributionReader {
  readonly #rows: FamilyRows;
  readonly #wanted: Wanted;
  readonly #hasBuckets: boolean;
  readonly #counts: number[] = [];
  readonly #sums: number[] = [];
  readonly #buckets: number[][] = [];
  readonly #rates: PackedColumn<Rates>;
  readonly #distributions: PackedColumn<Snapshot> | Snapshot[] = [];
  readonly #lifetimeBuckets: PackedColumn<Float64Array> | (Float64Array | undefined)[] = [];
  #allLive = true;

  constructor(rows: FamilyRows, wanted: Wanted) {
    const { seriesList, seriesIds, family, families } = rows;
    this.#rows = rows;
    const { pool } = wanted;
    this.#wanted = wanted;
    this.#hasBuckets = seriesList.definition.buckets !== undefined;
    this.#rates = new PackedColumn(wanted.rates ? seriesIds.length : 0, ratesAt, pool);

    // Scopes may have put different reservoirs under one key.
    const { reservoir } = family.resolved;
    const isCommon = families?.every((one) => one.resolved.reservoir === reservoir) ?? true;
    if (!isCommon || reservoir?.kind !== 'sketch') return;

    if (wanted.lifetimeBuckets) {
      this.#lifetimeBuckets = new PackedColumn(seriesIds.length, viewOf, pool);
    }
    if (wanted.distributions) {
      this.#distributions = new PackedColumn(
        seriesIds.length,
        sketchAt.bind(undefined, reservoir.scale),
        pool,
      );
    }
  }

  read(start: number, end: number): void {
    const all: Series[] = [];
    for (let row = start; row < end; row++) all.push(seriesAt(this.#rows, row));
    if (all.length > 1) warmUp(all);

    for (const series of all) this.#readRow(series);
    if (!all.every(isLive)) this.#allLive = false;
  }

  /** With whether every series is known to have lived until it was read. */
  finish(): Partial<Columns> & { readonly allLive: boolean } {
    return {
      counts: this.#counts,
      sums: this.#sums,
      rates: this.#rates,
      buckets: this.#buckets,
      distributions: this.#distributions,
      lifetimeBuckets: this.#lifetimeBuckets,
      allLive: this.#allLive,
    };
  }

  /** A series is read in one go, reservoir first: its count is then never less than its size. */
  #readRow(series: Series): void {
    const wanted = this.#wanted;
    const distributions = this.#distributions;
    const lifetimeBuckets = this.#lifetimeBuckets;

    if (!Array.isArray(distributions)) distributions.push(mergeSketchWindow(series));
    else if (wanted.distributions) distributions.push(readSnapshotSafely(series));

    if (!Array.isArray(lifetimeBuckets)) lifetimeBuckets.push(mergeSketchLifetime(series));
    else if (wanted.lifetimeBuckets) lifetimeBuckets.push(lifetimeOf(series));

    if (wanted.rates && series.resolved.rated) this.#rates.push(mergeRateNumbers(series));

    const inBuckets = this.#hasBuckets ? mergeBuckets(series) : undefined;
    if (inBuckets) this.#buckets.push(inBuckets);
    this.#counts.push(inBuckets?.reduce((sum, count) => sum + count) ?? mergeCount(series));
    this.#sums.push(mergeSum(series));
  }
}
