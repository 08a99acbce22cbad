// The series of one metric of the prom-client API, in order of creation, as any thread reads them.

import type { CatalogEntry } from '../../engine/catalog-entry.js';
import { EntryIds } from '../../engine/series-listing.js';
import {
  IS_PRESENT,
  readingLength,
  readShares,
  readThreadValues,
  removeIfUnused,
  type ShareDefinition,
  VALUE,
} from '../../engine/share.js';
import { processEngine } from '../../engine/thread.js';
import { type Definition, REDUCERS, shareDefinition } from './definition.js';
import { type Labels, labelsOf } from './stored-labels.js';

/** Row by row. The object lasts until a series comes or goes. */
export interface Rows {
  readonly entryIds: readonly number[];
  readonly seriesIds: readonly number[];
}

/** Row `row` has `length` numbers, from `row * length` on. */
export interface Reading {
  readonly rows: Rows;
  readonly numbers: Float64Array;
  readonly length: number;
}

const NO_ROWS: Rows = { entryIds: [], seriesIds: [] };

const ids = new EntryIds(processEngine);

export function entryAt(rows: Rows, row: number): CatalogEntry {
  return ids.entry(rows.entryIds[row]!);
}

/** A value for each series, which stays with it while others come and go. */
export class RowCache<T> {
  #rows = NO_ROWS;
  #values: (T | undefined)[] = [];
  #revision = 0;

  /** The caller fills in those that are undefined. */
  valuesOf(store: SeriesStore, rows: Rows): (T | undefined)[] {
    if (store.revision !== this.#revision) this.#rows = NO_ROWS;
    this.#revision = store.revision;
    if (rows === this.#rows && rows !== NO_ROWS) return this.#values;

    // Survivors keep their order, and new series come after them.
    const earlier = this.#rows.entryIds;
    const values = new Array<T | undefined>(rows.entryIds.length);
    for (let row = 0, next = 0; row < values.length && next < earlier.length; next++) {
      if (earlier[next] === rows.entryIds[row]) values[row++] = this.#values[next];
    }

    this.#rows = rows;
    return (this.#values = values);
  }
}

export class SeriesStore {
  /** The parent of the series. */
  readonly entry: CatalogEntry;
  readonly definition: Definition;
  readonly resolved: ShareDefinition;

  /** Rises when this thread changes how a series shows its labels. */
  revision = 0;

  /** Labels with an object among their values, which only this thread has. By entry address. */
  readonly objectLabels = new Map<number, Labels>();

  readonly #labels = new RowCache<Labels>();
  #rows = NO_ROWS;
  #listedAt = NaN;

  /** No series that is on its way can come to stand before one of so many rows. */
  #settledRows = 0;

  constructor(entry: CatalogEntry, definition: Definition, collects = false) {
    this.entry = entry;
    this.definition = definition;
    this.resolved = shareDefinition(definition, collects);
  }

  rows(): Rows {
    while (this.entry.isLive) {
      const { version } = this.entry;
      if (version === this.#listedAt || this.#list(version)) return this.#rows;
    }
    return NO_ROWS;
  }

  /** With `byThread`, a gauge reads as its aggregator's result over the threads' own values. */
  read(byThread = false): Reading {
    const rows = this.rows();
    const numbers = readShares(this.resolved, rows.seriesIds);
    const length = readingLength(this.resolved);

    const { type, scope, aggregator } = this.definition;
    if (type !== 'gauge') return { rows, numbers, length };

    const aggregates = scope === 'thread' || (byThread && scope === undefined);
    const reduce = aggregates ? REDUCERS[aggregator as keyof typeof REDUCERS] : undefined;

    for (let row = 0; row < rows.entryIds.length; row++) {
      // What an ended thread's collect() had set would otherwise stay listed for good.
      if (!numbers[row * length + IS_PRESENT]) removeIfUnused(entryAt(rows, row), true);
      if (!reduce || !processEngine.hasOtherThreads) continue;

      const values = readThreadValues(rows.seriesIds[row]!);
      if (values.length > 0) numbers[row * length + VALUE] = reduce(values);
    }
    return { rows, numbers, length };
  }

  /** Visits the series that some thread has a share in. `at` is where its numbers start. */
  forEach(reading: Reading, visit: (labels: Labels, at: number, row: number) => void): void {
    const { rows, numbers, length } = reading;
    const cached = this.#labels.valuesOf(this, rows);

    for (let row = 0; row < cached.length; row++) {
      if (!numbers[row * length + IS_PRESENT]) continue;

      const labels = (cached[row] ??= this.labelsOf(entryAt(rows, row)));
      if (labels) visit(labels, row * length, row);
    }
  }

  /** Undefined if the series has gone. */
  labelsOf(entry: CatalogEntry): Labels | undefined {
    return this.objectLabels.get(entry.address) ?? labelsOf(entry);
  }

  /** Removes the series in which only ended threads have a share. */
  removeUnused(): void {
    const rows = this.rows();
    for (let row = 0; row < rows.entryIds.length; row++) removeIfUnused(entryAt(rows, row));
  }

  /** False if another thread removed the series that the listing went by. */
  #list(version: number): boolean {
    const { entryIds, seriesIds } = this.#survivors();
    const known = entryIds.slice(-1);
    const newEntries: number[] = [];
    const newSeries: number[] = [];
    let settled = true;

    for (let more = true; more;) {
      const batch = ids.visitChildren(this.entry, known, newEntries, (id, series) => {
        newEntries.push(id);
        newSeries.push(series);
      });
      if (batch.lost) return false;
      settled &&= batch.settled;
      more = batch.more;
    }
    if (!known.every((id) => ids.isLive(id))) return false;

    this.#settledRows = entryIds.length + (settled ? newEntries.length : 0);
    this.#listedAt = settled ? version : NaN;
    if (newEntries.length > 0 || entryIds.length < this.#rows.entryIds.length) {
      this.#rows = {
        entryIds: entryIds.concat(newEntries.reverse()),
        seriesIds: seriesIds.concat(newSeries.reverse()),
      };
    }
    return true;
  }

  #survivors(): Rows {
    const rows = this.#rows;
    const survives = (row: number): boolean =>
      row < this.#settledRows && ids.isLive(rows.entryIds[row]!);

    let row = 0;
    while (survives(row)) row++;
    if (row === rows.entryIds.length) return rows;

    const entryIds = rows.entryIds.slice(0, row);
    const seriesIds = rows.seriesIds.slice(0, row);
    for (; row < this.#settledRows; row++) {
      if (!survives(row)) continue;
      entryIds.push(rows.entryIds[row]!);
      seriesIds.push(rows.seriesIds[row]!);
    }
    return { entryIds, seriesIds };
  }
}
