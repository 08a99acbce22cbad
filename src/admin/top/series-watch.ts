// Filters, sorts and cuts the series for one `top`. Every series costs a number, and only those on
// the screen cost a name and their statistics.

import { stepDone, type Steps } from '../../base/steps.js';
import { systemMillis } from '../../base/time.js';
import { MILLIS_PER_SECOND } from '../../base/units.js';
import { SeriesCache } from '../../catalog/series/series-cache.js';
import { matchRows, type SeriesList } from '../../catalog/series/series-list.js';
import { METRIC_KINDS } from '../../engine/definition.js';
import type { NumberPool } from '../../engine/number-pool.js';
import { nameText } from '../../names/metric-name.js';
import { decodeTags } from '../../names/tags.js';
import type { Needs } from '../../snapshot/capture.js';
import { type Columns, rowCount } from '../../snapshot/columns.js';
import { snapshotOf, type SnapshotSource } from '../../snapshot/snapshot.js';
import { snapshotOfChosen } from '../dashboard/chosen-rows.js';
import { rank, startOf } from '../dashboard/ranking.js';
import { matcher } from '../name-matcher.js';
import { type SeriesTable, stretchOf, type TopQuery } from './protocol.js';
import {
  isTextKey,
  numberAt,
  rateOf,
  type Series,
  seriesAt,
  type SortKey,
  STATISTICS,
  statisticsAt,
} from './series.js';

interface Totals {
  readonly millis: number;
  readonly families: ReadonlyMap<string, Pick<Columns, 'seriesList' | 'counts'>>;
}

interface Family {
  readonly columns: Columns;
  readonly rateAt: (row: number) => number | undefined;
}

interface Counted {
  readonly families: readonly Family[];
  readonly hasRates: boolean;
}

type Place = readonly [family: Family, row: number];

const KIND_ORDER = METRIC_KINDS.toSorted();

function familyId({ key, definition }: SeriesList): string {
  return `${definition.kind} ${key}`;
}

function familyOf(columns: Columns, now: number, earlier: Totals | undefined): Family {
  const { seriesList, counts } = columns;
  const { kind } = seriesList.definition;
  const before = earlier?.families.get(familyId(seriesList));
  if (!earlier || !before || kind === 'gauge') return { columns, rateAt: () => undefined };

  const seconds = (now - earlier.millis) / MILLIS_PER_SECOND;
  const isSameList = before.seriesList === seriesList;
  const rows = isSameList ? undefined : matchRows(before.seriesList.tagKeys, seriesList.tagKeys);
  return {
    columns,
    rateAt: (row) => rateOf(kind, counts[row]! - before.counts[rows?.[row] ?? row]!, seconds),
  };
}

/** A snapshot's rows are in order of name, so a row's `place` among them stands for its name. */
function sortingNumber(
  { columns, rateAt }: Family,
  row: number,
  sort: SortKey,
  place: number,
): number | undefined {
  if (sort === 'name') return place;
  if (sort === 'kind') return KIND_ORDER.indexOf(columns.seriesList.definition.kind);
  if (sort === 'value') return numberAt(columns, row);
  if (sort === 'rate') return rateAt(row);
  return sort === 'm1' ? columns.rates.at(row)?.m1 : statisticsAt(columns, row)[sort];
}

/** Reads the rates and statistics of a few series, by their names. */
function* readInFull(source: SnapshotSource, places: readonly Place[]): Steps<Map<string, Series>> {
  const wanted = new Map<string, Set<string>>();
  for (const [{ columns }, row] of places) {
    const { seriesList } = columns;
    if (stepDone()) yield;
    if (['counter', 'gauge'].includes(seriesList.definition.kind)) continue;

    const id = familyId(seriesList);
    wanted.set(id, (wanted.get(id) ?? new Set<string>()).add(seriesList.tagKeys[row]!));
  }

  const found = new Map<string, Series>();
  if (wanted.size === 0) return found;

  const needs: Needs = { rates: true, distributions: () => true, lifetimeBuckets: false };
  // eslint-disable-next-line require-yield
  const snapshot = yield* snapshotOfChosen(source, needs, function* (list) {
    const tagKeys = wanted.get(familyId(list));
    return tagKeys !== undefined && ((row) => tagKeys.has(list.tagKeys[row]!));
  });

  for (const columns of snapshot.columns) {
    for (let row = 0; row < rowCount(columns); row++) {
      const series = seriesAt(columns, row);
      found.set(series.kind + series.name, series);
      if (stepDone()) yield;
    }
  }
  return found;
}

export class SeriesWatch {
  readonly #names = new SeriesCache((tagKey, { key }) => nameText(key, decodeTags(tagKey)));
  /** At most two, an interval or more apart. */
  #totals: Totals[] = [];

  *tableOf(
    { families, hasRates }: Counted,
    source: SnapshotSource,
    query: TopQuery,
  ): Steps<SeriesTable> {
    const total = families.reduce((sum, { columns }) => sum + rowCount(columns), 0);

    // For each series that matches: the number that orders it, its family and its row.
    const numbers = new Float64Array(total);
    const [owners, rows] = [new Int32Array(total), new Int32Array(total)];
    const matches = matcher(query.filter);
    let matched = 0;

    for (const [owner, family] of families.entries()) {
      const { columns } = family;
      const names = query.filter ? yield* this.#names.valuesOf(columns.seriesList) : undefined;

      for (let row = 0, length = rowCount(columns); row < length; row++) {
        if (stepDone()) yield;
        if (names && !matches(names[row]!)) continue;

        numbers[matched] = sortingNumber(family, row, query.sort, matched) ?? NaN;
        owners[matched] = owner;
        rows[matched++] = row;
      }
    }

    const stretch = stretchOf(query, 'series');
    const falling = isTextKey(query.sort) === query.reverse;
    const places = rank(numbers.subarray(0, matched), falling, stretch).map((index): Place => [
      families[owners[index]!]!,
      rows[index]!,
    ]);

    const inFull = yield* readInFull(source, places);
    const shown: Series[] = [];
    for (const [{ columns, rateAt }, row] of places) {
      const counted = seriesAt(columns, row);
      const full = inFull.size > 0 && inFull.get(counted.kind + counted.name);

      // The value stays the one that the rows were ordered by.
      const series = full ? { ...full, value: counted.value } : counted;
      series.rate = rateAt(row);
      shown.push(series);
      if (stepDone()) yield;
    }

    const offset = startOf(stretch, matched);
    return { total, matched, offset, rows: shown, hasRates };
  }

  /** Reads every series' count or value. Of rates and distributions, it reads only what the order needs. */
  *count(
    source: SnapshotSource,
    { sort, intervalMillis }: TopQuery,
    pool: NumberPool,
  ): Steps<Counted> {
    const needs: Needs = {
      rates: sort === 'm1',
      distributions: () => STATISTICS.some((statistic) => statistic === sort),
      lifetimeBuckets: false,
      pool,
    };
    const millis = systemMillis();
    const { columns } = yield* snapshotOf(source, needs);

    // A key that is pressed asks between two intervals, and a rate over so short a time is noise.
    const last = this.#totals.at(-1);
    const isDue = !last || millis - last.millis >= intervalMillis;
    const earlier = isDue ? last : this.#totals[0];

    if (isDue) {
      const families = new Map(
        columns.map(({ seriesList, counts }) => [familyId(seriesList), { seriesList, counts }]),
      );
      this.#totals = [...this.#totals.slice(-1), { millis, families }];
    }
    const families = columns.map((one) => familyOf(one, millis, earlier));
    return { families, hasRates: earlier !== undefined };
  }
}
