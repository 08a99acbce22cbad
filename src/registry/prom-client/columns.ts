// A metric of the prom-client API as columns of a snapshot, which every format and reporter takes.

import { stepDone, type Steps } from '../../base/steps.js';
import type { SeriesList } from '../../catalog/series/series-list.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { FIRST_BUCKET, IS_PRESENT, SUM, VALUE } from '../../engine/share.js';
import {
  type Exemplar,
  LONGEST_EXEMPLAR,
  NO_EXEMPLARS,
  oldestFirst,
} from '../../metrics/exemplars.js';
import { EMPTY_SNAPSHOT } from '../../metrics/snapshots/read.js';
import { compareText, encodeTags, overlay, type TagPairs } from '../../names/tags.js';
import { type Columns, columnsOf } from '../../snapshot/columns.js';
import { selectRows } from '../../snapshot/filter.js';
import { engineDefinition } from './definition.js';
import { entryAt, type Reading, RowCache, type Rows, type SeriesStore } from './series-store.js';
import { readSketches } from './sketches.js';
import { readStoredExemplars } from './stored-exemplars.js';
import { type Labels, labelsOf, labelText } from './stored-labels.js';

/** The series in order of their tags, which snapshots have. */
interface Sorted {
  readonly rows: Rows;
  readonly order: readonly number[];
  readonly seriesList: SeriesList;
}

interface Cached {
  readonly defaultsKey: string;
  readonly definition: MetricDefinition;
  readonly tagKeys: RowCache<string>;
  /** Where each row stands in `sorted`. */
  readonly places: RowCache<number>;
  sorted?: Sorted;
}

const caches = new WeakMap<SeriesStore, Cached>();

export function tagPairsOf(labels: Labels): TagPairs {
  const given = Object.entries(labels).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => [name, labelText(value).toWellFormed()]);
}

function cacheFor(store: SeriesStore, defaults: TagPairs): Cached {
  const defaultsKey = encodeTags(defaults);
  let cached = caches.get(store);
  if (cached?.defaultsKey !== defaultsKey) {
    const definition = engineDefinition(store.definition);
    caches.set(
      store,
      (cached = { defaultsKey, definition, tagKeys: new RowCache(), places: new RowCache() }),
    );
  }
  return cached;
}

function* sortRows(store: SeriesStore, reading: Reading, defaults: TagPairs): Steps<Sorted> {
  const { rows, numbers, length } = reading;
  const cached = cacheFor(store, defaults);
  const tagKeys = cached.tagKeys.valuesOf(store, rows);

  const present: number[] = [];
  for (let row = 0; row < tagKeys.length; row++) {
    if (!numbers[row * length + IS_PRESENT]) continue;

    const labels = tagKeys[row] === undefined && labelsOf(entryAt(rows, row));
    if (labels) tagKeys[row] = encodeTags(overlay(defaults, tagPairsOf(labels)));
    if (tagKeys[row] !== undefined) present.push(row);
    if (stepDone()) yield;
  }

  const last = cached.sorted;
  const isWhole = present.length === tagKeys.length;
  if (isWhole && last?.rows === rows && last.order.length === present.length) return last;

  const places = cached.places.valuesOf(store, rows);
  const sorted = inLastOrder(present, places, last?.order.length ?? 0).sort((a, b) =>
    compareText(tagKeys[a]!, tagKeys[b]!),
  );

  // Default labels can make two series look alike, and then only one shows.
  const order = sorted.filter((row, at) => at === 0 || tagKeys[row] !== tagKeys[sorted[at - 1]!]);
  places.fill(undefined);
  order.forEach((row, place) => (places[row] = place));

  const seriesList = {
    key: store.definition.name,
    definition: cached.definition,
    tagKeys: order.map((row) => tagKeys[row]!),
  };
  return (cached.sorted = { rows, order, seriesList });
}

/** The rows that had a place, in that order, and then the others. This leaves a sort little to do. */
function inLastOrder(rows: number[], places: (number | undefined)[], size: number): number[] {
  const byPlace = new Array<number>(size).fill(-1);
  const others: number[] = [];
  for (const row of rows) {
    const place = places[row];
    if (place === undefined) others.push(row);
    else byPlace[place] = row;
  }
  return byPlace.filter((row) => row >= 0).concat(others);
}

function exemplarsAt(store: SeriesStore, rows: Rows, row: number): readonly Exemplar[] {
  if (!store.definition.enableExemplars) return NO_EXEMPLARS;

  const exemplars: Exemplar[] = [];
  for (const stored of readStoredExemplars(store, rows, row)) {
    const pairs = stored?.labels.map(([name, , text]) => [name, text.toWellFormed()] as const);
    const size = pairs?.flat().join('').length ?? 0;
    if (size > 0 && size <= LONGEST_EXEMPLAR) {
      exemplars.push({ pairs: pairs!, value: stored!.value, time: stored!.time });
    }
  }
  return oldestFirst(exemplars);
}

export function* storeColumns(store: SeriesStore, defaults: TagPairs): Steps<Columns> {
  const reading = store.read();
  const { numbers, length } = reading;
  const { rows, order, seriesList } = yield* sortRows(store, reading, defaults);
  const { type, window, prunes } = store.definition;

  const column = (offset: number): number[] => order.map((row) => numbers[row * length + offset]!);
  const seriesIds = order.map((row) => rows.seriesIds[row]!);

  if (type === 'gauge') {
    return columnsOf(seriesList, { seriesIds, gauges: column(VALUE).map((value) => ({ value })) });
  }

  const counted = { seriesIds, exemplars: order.map((row) => exemplarsAt(store, rows, row)) };
  if (type === 'counter') return columnsOf(seriesList, { ...counted, counts: column(VALUE) });

  if (type === 'summary') {
    const distributions = order.map((row) => readSketches(entryAt(rows, row)));
    const columns = columnsOf(seriesList, {
      ...counted,
      counts: column(VALUE),
      sums: column(SUM),
      distributions,
      lifetimeBuckets: distributions.map(({ pairs }) => (window ? undefined : pairs)),
    });
    return prunes ? selectRows(columns, (row) => distributions[row]!.size() > 0) : columns;
  }

  // After an infinite bound comes one more bucket, which is empty.
  const size = seriesList.definition.buckets!.length + 1;
  const buckets = order.map((row) => {
    const first = row * length + FIRST_BUCKET;
    return Array.from(numbers.subarray(first, first + size));
  });

  return columnsOf(seriesList, {
    ...counted,
    counts: buckets.map((counts) => counts.reduce((sum, count) => sum + count)),
    sums: column(SUM),
    buckets,
    distributions: order.map(() => EMPTY_SNAPSHOT),
    lifetimeBuckets: order.map(() => undefined),
  });
}
