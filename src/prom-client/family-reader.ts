// A family as prom-client shows it: in order of creation, with each series' labels as they were given.

import { runAtOnce, type Steps } from '../base/steps.js';
import {
  catalogEntryAt,
  type FamilyEntry,
  type FamilyRows,
} from '../catalog/series/family-entry.js';
import type { CatalogEntry } from '../engine/catalog-entry.js';
import { removeIfUnheld } from '../engine/hold.js';

import { heldReadings } from '../metrics/gauge-values.js';
import { capture, type Needs } from '../snapshot/capture.js';
import { type Columns, columnsOf } from '../snapshot/columns.js';
import { selectRows } from '../snapshot/filter.js';
import { type Details, detailsOf } from './definition.js';
import { type Labels, labelsOf } from './stored-labels.js';

/** A child of the family that is no series. No tag key is like it. */
const USUAL_NOTE_KEY = '#labels';

const ONLY_VALUES: Needs = { rates: false, lifetimeBuckets: false, distributions: () => false };

/** Row by row. */
export interface Reading extends Columns {
  readonly rows: FamilyRows;
}

/** A counter's or a gauge's. */
export function valueAt({ gauges, counts }: Reading, row: number): number {
  return gauges.length > 0 ? (gauges[row]!.value as number) : counts[row]!;
}

/** A value for each series, which stays with it while others come and go. */
export class RowCache<T> {
  #entryIds: readonly number[] = [];
  #values: (T | undefined)[] = [];

  /** The caller fills in those that are undefined. */
  valuesOf({ entryIds }: FamilyRows): (T | undefined)[] {
    const earlier = this.#entryIds;
    if (entryIds === earlier) return this.#values;

    // Survivors keep their order, and new series come after them.
    const values = new Array<T | undefined>(entryIds.length);
    for (let row = 0, next = 0; row < values.length && next < earlier.length; next++) {
      if (earlier[next] === entryIds[row]) values[row++] = this.#values[next];
    }

    this.#entryIds = entryIds;
    return (this.#values = values);
  }
}

export class FamilyReader {
  readonly family: FamilyEntry;
  /** Labels with an object among their values, which only this thread has. By entry address. */
  objectLabels: Map<number, Labels> | undefined;
  /** What was derived from the series' labels. It is dropped when one of them changes its form. */
  caches: { labels?: RowCache<Labels> } = {};

  #usualNote = '';

  constructor(family: FamilyEntry) {
    this.family = family;
  }

  get details(): Details {
    return detailsOf(this.family.definition);
  }

  /** With `byThread`, a gauge reads as its aggregator's result over the threads' own values. */
  *read(byThread = false): Steps<Reading> {
    const { resolved, definition } = this.family;
    const listed = yield* this.family.rowsByCreation();
    let [columns = columnsOf({ ...listed.seriesList, tagKeys: [] }, {})] = yield* capture(
      [listed],
      ONLY_VALUES,
    );

    const merge =
      byThread && definition.kind === 'gauge' && !definition.merge && definition.processMerge;
    if (merge && merge !== 'omit') {
      columns = { ...columns, gauges: heldReadings(resolved, columns.seriesIds, merge) };
    }

    // A gauge has no value between its creation and its first record.
    const { gauges } = columns;
    if (gauges.length > 0) columns = selectRows(columns, (row) => gauges[row]!.value !== null);

    // Those that went while they were read are not among the columns.
    const { seriesIds } = columns;
    let next = 0;
    const wasRead = (row: number): boolean =>
      listed.seriesIds[row] === seriesIds[next] && ++next > 0;
    return {
      ...columns,
      rows: seriesIds === listed.seriesIds ? listed : selectRows(listed, wasRead),
    };
  }

  /** Reads the family, and visits the series that show. */
  forEach(visit: (labels: Labels, reading: Reading, row: number) => void, byThread = false): void {
    const reading = runAtOnce(this.read(byThread));
    const cached = (this.caches.labels ??= new RowCache()).valuesOf(reading.rows);

    for (let row = 0; row < cached.length; row++) {
      const labels = (cached[row] ??= this.labelsOf(catalogEntryAt(reading.rows, row)));
      if (labels) visit(labels, reading, row);
    }
  }

  /** Undefined if the series has gone. */
  labelsOf(entry: CatalogEntry): Labels | undefined {
    return this.objectLabels?.get(entry.address) ?? labelsOf(entry, this.usualNote());
  }

  /** The note that series need not store. It is short, and `candidate` becomes it if there is none yet. */
  usualNote(candidate = ''): string {
    const { home } = this.family;
    if (this.#usualNote === '') {
      const entry = /^\d/.test(candidate)
        ? home.findOrInsert(USUAL_NOTE_KEY, { note: candidate })
        : home.find(USUAL_NOTE_KEY);
      if (typeof entry === 'object') this.#usualNote = entry.note() ?? '';
    }
    return this.#usualNote;
  }

  /** Removes the series that only ended threads hold. */
  removeUnheld(): void {
    const rows = runAtOnce(this.family.rowsByCreation());
    rows.entryIds.forEach((_, row) => removeIfUnheld(catalogEntryAt(rows, row)));
  }
}
