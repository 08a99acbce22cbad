// The columns in which series are shown, and their order by any of them.

import { matcher } from '../admin/name-matcher.js';
import {
  isTextKey,
  type Selection,
  type Series,
  type SortKey,
  type Statistic,
} from '../admin/top/series.js';
import {
  bytesFigure,
  durationFigure,
  figure,
  type Format,
  formatOf,
  rateFigure,
} from '../formats/terminal/figures.js';
import type { Column } from '../formats/terminal/table.js';
import { compareText } from '../names/tags.js';

export interface SeriesColumn extends Column<Series> {
  readonly key: SortKey;
}

/** How a series' numbers are written. */
interface Formats {
  /** Its value or count. */
  readonly value: Format;
  readonly rate: Format;
  readonly statistic: Format;
}

const PLAIN_FORMATS: Formats = { value: figure, rate: rateFigure, statistic: figure };
const TIMER_FORMATS: Formats = { ...PLAIN_FORMATS, statistic: durationFigure };

/** A script may read these, so only a timer's have a unit. */
function plainFormats({ kind }: Series): Formats {
  return kind === 'timer' ? TIMER_FORMATS : PLAIN_FORMATS;
}

function readableFormats(series: Series): Formats {
  const plain = plainFormats(series);
  if (series.kind === 'timer') return plain;
  if (series.kind === 'histogram') return { ...plain, statistic: formatOf(series) };
  return formatOf(series) === bytesFigure
    ? { ...plain, value: bytesFigure, rate: bytesFigure }
    : plain;
}

function seriesColumns(formatsOf: (series: Series) => Formats): SeriesColumn[] {
  const statistic = (key: Statistic, spare: number): SeriesColumn => {
    const cell = (row: Series): string =>
      (row.relations?.[key] ?? '') + formatsOf(row).statistic(row[key]);
    return { key, title: key.toUpperCase(), cell, right: true, spare };
  };
  const valueText = (row: Series): string => row.text ?? formatsOf(row).value(row.value);

  return [
    // Tags wrap, since a route or a status may stand anywhere among them.
    {
      key: 'name',
      title: 'NAME',
      cell: ({ name }) => name,
      wraps: ({ name, key }) => name !== key,
    },
    { key: 'kind', title: 'KIND', cell: ({ kind }) => kind, spare: 6 },
    { key: 'value', title: 'VALUE', cell: valueText, right: true },
    { key: 'rate', title: 'RATE/s', cell: (row) => formatsOf(row).rate(row.rate), right: true },
    { key: 'm1', title: 'M1/s', cell: (row) => formatsOf(row).rate(row.m1), right: true, spare: 5 },
    statistic('mean', 7),
    statistic('p50', 2),
    statistic('p95', 4),
    statistic('p99', 1),
    statistic('max', 3),
  ];
}

export const PIPE_COLUMNS: readonly SeriesColumn[] = seriesColumns(plainFormats);
export const TERMINAL_COLUMNS: readonly SeriesColumn[] = seriesColumns(readableFormats);

/** One reading has no rate of change. */
export function snapshotColumns(): SeriesColumn[] {
  const columns = process.stdout.isTTY ? TERMINAL_COLUMNS : PIPE_COLUMNS;
  return columns.filter(({ key }) => key !== 'rate');
}

function compare<T>(a: T, b: T): number {
  return Number(a > b) - Number(a < b);
}

export function select(all: readonly Series[], { filter, sort, reverse }: Selection): Series[] {
  const matches = matcher(filter);
  const direction = isTextKey(sort) === reverse ? -1 : 1;

  // A comparison that looks its fields up by name is several times slower.
  return all
    .filter(({ name }) => matches(name))
    .map((series) => ({ series, by: series[sort] }))
    .sort(
      (a, b) =>
        compare(a.by === undefined, b.by === undefined) ||
        (a.by === b.by
          ? compareText(a.series.name, b.series.name)
          : direction * compare(a.by, b.by)),
    )
    .map(({ series }) => series);
}
