import { describeError } from '../base/errors.js';
import { catalogEntryAt, type FamilyRows, seriesAt } from '../catalog/series/family-entry.js';
import { hasRotatingSketches, sketchesOf } from '../catalog/series/rotating-sketches.js';
import type { CatalogEntry } from '../engine/catalog-entry.js';
import { type Extremes, mergeExtremes, type RecentExtremes } from '../engine/extremes.js';
import { type DistributionSink, mergeDistributions } from '../engine/merge-distributions.js';
import { type Rates, ratesAt } from '../engine/merge.js';
import type { NumberPool } from '../engine/number-pool.js';
import { hasCustomReservoir, type ResolvedDefinition } from '../engine/resolved-definition.js';
import type { Series } from '../engine/series.js';
import { EMPTY_SNAPSHOT, readSnapshot, sketchAt } from '../metrics/snapshots/read.js';
import { SketchSnapshot } from '../metrics/snapshots/sketch-snapshot.js';
import type { Snapshot } from '../metrics/snapshots/snapshot.js';
import type { Columns } from './columns.js';
import { sumOfSketches } from './merge/sketch-sums.js';
import { type Column, PackedColumn } from './packed-column.js';

interface Wanted extends Readonly<Record<'rates' | 'distributions' | 'lifetimeBuckets', boolean>> {
  readonly pool?: NumberPool;
  readonly extremesReader?: RecentExtremes;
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

const NO_PAIRS = new Float64Array(0);

function readRotating(series: CatalogEntry): Snapshot {
  const sketches = sketchesOf(series);
  return sketches.length > 1
    ? sumOfSketches(sketches)
    : (sketches[0] ?? new SketchSnapshot(NO_PAIRS, 1));
}

function viewOf(numbers: Float64Array, start: number, end: number): Float64Array {
  return numbers.subarray(start, end);
}

/** The column of lifetime buckets, which stays packed only if every row has them. */
class Lifetimes {
  readonly #packed: PackedColumn<Float64Array>;
  readonly #present: boolean[] = [];

  constructor(rows: number, pool: NumberPool | undefined) {
    this.#packed = new PackedColumn(rows, viewOf, pool);
  }

  push(pairs: Float64Array | undefined): void {
    this.#present.push(pairs !== undefined);
    this.#packed.push(pairs ?? NO_PAIRS);
  }

  finish(): Column<Float64Array | undefined> {
    if (!this.#present.includes(false)) return this.#packed;
    return this.#present.map((present, row) => (present ? this.#packed.at(row) : undefined));
  }
}

interface Sink extends DistributionSink {
  readonly windows?: PackedColumn<Snapshot>;
  readonly lifetimes?: Lifetimes;
  readonly rates?: PackedColumn<Rates>;
}

/** Fills the columns of the histograms or timers under one key. Sketches are kept packed. */
export class DistributionReader {
  readonly #rows: FamilyRows;
  readonly #sink: Sink;
  /** In place of the sink's windows, unless all series have the same kind of sketch. */
  readonly #snapshots: Snapshot[] | undefined;
  readonly #extremesReader: RecentExtremes | undefined;
  readonly #extremes: Extremes[] = [];
  readonly #recentExtremes: Extremes[] = [];
  readonly #isRotating: boolean;
  #allLive = true;

  constructor(rows: FamilyRows, wanted: Wanted) {
    const { rates, distributions, lifetimeBuckets, pool } = wanted;
    const { length } = rows.seriesIds;
    const { reservoir, rated } = rows.family.resolved;

    // Scopes may have put different reservoirs under one key.
    const isCommon = rows.families?.every((one) => one.resolved.reservoir === reservoir) ?? true;
    const windows =
      distributions && isCommon && reservoir?.kind === 'sketch'
        ? new PackedColumn(length, sketchAt.bind(undefined, reservoir.scale), pool)
        : undefined;

    this.#rows = rows;
    this.#extremesReader = wanted.extremesReader;
    this.#isRotating = hasRotatingSketches(rows.seriesList.definition);
    this.#snapshots = (distributions && !windows) || this.#isRotating ? [] : undefined;
    this.#sink = {
      windows,
      lifetimes: lifetimeBuckets ? new Lifetimes(length, pool) : undefined,
      rates: rates && rated ? new PackedColumn(length, ratesAt, pool) : undefined,
      buckets: [],
      counts: [],
      sums: [],
    };
  }

  /** Reads at most a batch of rows. */
  read(start: number, end: number): void {
    const { family, families } = this.#rows;

    while (start < end) {
      const owner = families?.[start] ?? family;
      let next = families ? start + 1 : end;
      while (next < end && families![next] === owner) next++;

      this.#readAlike(owner.resolved, start, next);
      start = next;
    }
  }

  /** With whether every series is known to have lived until it was read. */
  finish(): Partial<Columns> & { readonly allLive: boolean } {
    const { windows, lifetimes, rates, buckets, counts, sums } = this.#sink;
    return {
      counts,
      sums,
      rates,
      buckets,
      distributions: windows ?? this.#snapshots,
      lifetimeBuckets: this.#isRotating ? this.#rotatingLifetimes() : lifetimes?.finish(),
      extremes: this.#extremes,
      recentExtremes: this.#recentExtremes,
      allLive: this.#allLive,
    };
  }

  /** Without a window, rotating sketches have every value. */
  #rotatingLifetimes(): (Float64Array | undefined)[] {
    const { reservoir } = this.#rows.seriesList.definition;
    const hasAll = reservoir?.type === 'sketch' && reservoir.windowNanos === undefined;
    return this.#snapshots!.map((one) => (hasAll ? (one as SketchSnapshot).pairs : undefined));
  }

  /** The reservoirs come first, so that they hold no value that the counts lack. */
  #readAlike(resolved: ResolvedDefinition, start: number, end: number): void {
    const hasValues = resolved.reservoir !== undefined || hasCustomReservoir(resolved);
    for (let row = start; this.#snapshots && row < end; row++) {
      if (this.#isRotating) this.#snapshots.push(readRotating(catalogEntryAt(this.#rows, row)));
      else if (hasValues) this.#snapshots.push(readSnapshotSafely(seriesAt(this.#rows, row)));
      else this.#snapshots.push(EMPTY_SNAPSHOT);
    }

    const seriesIds = this.#rows.seriesIds.slice(start, end);
    if (!mergeDistributions(resolved, seriesIds, this.#sink)) this.#allLive = false;

    // After the counts, so that they cover every value that was counted.
    for (const seriesId of this.#rows.seriesList.definition.extremes ? seriesIds : []) {
      const { lifetime, recent } = mergeExtremes(resolved.engine, seriesId, this.#extremesReader);
      this.#extremes.push(lifetime);
      if (recent) this.#recentExtremes.push(recent);
    }
  }
}
