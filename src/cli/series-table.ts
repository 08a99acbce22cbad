// The columns in which series are shown, and their order by any of them.

import { durationFigure, figure, rateFigure } from '../formats/terminal/figures.js';
import type { Column } from '../formats/terminal/table.js';
import { matcher, type Series, type Statistic } from './series.js';

type SortKey = 'name' | 'kind' | 'value' | 'rate' | 'm1' | Statistic;

export interface SeriesColumn extends Column<Series> {
  readonly key: SortKey;
}

export interface Selection {
  readonly filter: string;
  readonly sort: SortKey;
  readonly reverse: boolean;
}

function statistic(key: Statistic, spare?: number): SeriesColumn {
  const cell = (row: Series): string => (row.kind === 'timer' ? durationFigure : figure)(row[key]);
  return { key, title: key.toUpperCase(), cell, right: true, spare };
}

export const LIVE_COLUMNS: readonly SeriesColumn[] = [
  { key: 'name', title: 'NAME', cell: ({ name }) => name },
  { key: 'kind', title: 'KIND', cell: ({ kind }) => kind, spare: 6 },
  { key: 'value', title: 'VALUE', cell: ({ text, value }) => text ?? figure(value), right: true },
  { key: 'rate', title: 'RATE/s', cell: ({ rate }) => rateFigure(rate), right: true },
  { key: 'm1', title: 'M1/s', cell: ({ m1 }) => rateFigure(m1), right: true, spare: 5 },
  statistic('mean', 7),
  statistic('p50', 2),
  statistic('p95', 4),
  statistic('p99', 1),
  statistic('max', 3),
];

/** One reading has no rate of change. */
export const SNAPSHOT_COLUMNS = LIVE_COLUMNS.filter(({ key }) => key !== 'rate');

export function isTextKey(key: SortKey): key is 'name' | 'kind' {
  return key === 'name' || key === 'kind';
}

function compare<T>(a: T, b: T): number {
  return Number(a > b) - Number(a < b);
}

/** Texts rise and numbers fall, unless reversed. A series without the number is always last. */
export function select(all: readonly Series[], { filter, sort, reverse }: Selection): Series[] {
  const matches = matcher(filter);
  const direction = isTextKey(sort) === reverse ? -1 : 1;

  return all
    .filter(({ name }) => matches(name))
    .sort(
      (a, b) =>
        compare(a[sort] === undefined, b[sort] === undefined) ||
        direction * compare(a[sort], b[sort]) ||
        compare(a.name, b.name),
    );
}
