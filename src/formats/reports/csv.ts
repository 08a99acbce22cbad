// One file a series and one row a report. Files outlast releases: docs/reporters.md is the contract,
// and a change to a name or a column here would part users from their history.

import type { MetricKind } from '../../engine/definition.js';
import type { TagPairs } from '../../names/tags.js';
import type { Dialect, NamedSeries } from './namer.js';
import { decimal, valueText } from './readable.js';
import type { Point, Report } from './report.js';
import { fit, percentEscape } from './spelling.js';

const DECIMALS = 6;

/** With a file's number and `.csv`, within the 255 bytes of a file's name. */
const LONGEST_STEM = 240;

/** What Linux, macOS or Windows forbids, and what divides the parts of our own names. */
const NOT_IN_TAG = /[\p{Cc}<>:"/\\|?*,=~]/gu;

/** Nor may a name be that of a hidden file, or of one of Windows' devices. */
const NOT_IN_KEY = new RegExp(
  `${NOT_IN_TAG.source}|^\\.|^(?=(con|prn|aux|nul|com\\d|lpt\\d)(\\.|$)).`,
  'giu',
);

/** A spreadsheet would run these as formulas, or drop the apostrophe. */
const FORMULA = /^\s*[=+\-@]|^['\t\r]/;

/** A spreadsheet may split at any of the usual separators, whichever the file has. */
const NEEDS_QUOTES = /[",;\t|\r\n]/;

/** By column, in order. */
export type CsvRow = ReadonlyMap<string, string>;

function tagText(pair: TagPairs[number]): string {
  return `,${pair.map((text) => percentEscape(text, NOT_IN_TAG)).join('=')}`;
}

/** Some file systems take names that differ only in case, or in how accents are encoded, for one. */
export const CSV_DIALECT: Dialect = {
  spell: (key, tags, mark) => ({
    stem: fit(percentEscape(key, NOT_IN_KEY) + tags.map(tagText).join('') + mark, LONGEST_STEM),
    tags: '',
  }),
  identify: ({ stem }) => stem.normalize().toLowerCase(),
};

/** A series has a second file once its first lacks a column, and so on. */
export function csvFileName(stem: string, number: number): string {
  return number === 1 ? `${stem}.csv` : `${stem}~${number}.csv`;
}

function gaugeCell(value: unknown): string {
  if (value === null) return '';
  if (typeof value === 'number') return Number.isFinite(value) ? `${value}` : '';

  const text = valueText(value);
  const readsAsNumber = /\d/.test(text) && !Number.isNaN(Number(text));
  const cell = FORMULA.test(text) || readsAsNumber ? `'${text}` : text;
  return NEEDS_QUOTES.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

function numberCell(kind: MetricKind, { attribute, value }: Point): string {
  const { code } = attribute!;
  const isExact = code === 'count' || (kind === 'histogram' && (code === 'min' || code === 'max'));
  return isExact ? `${value}` : decimal(value, DECIMALS);
}

export function csvRow(report: Report, { columns, row }: NamedSeries): CsvRow {
  const { kind } = columns.seriesList.definition;
  const { style } = report;
  const cells = new Map([['t', `${report.seconds}`]]);
  if (kind === 'gauge') return cells.set('value', gaugeCell(columns.gauges[row]!.value));

  for (const { code } of style.attributesOf(kind)) cells.set(code, '');
  for (const point of report.pointsOf(columns, row)) {
    cells.set(point.attribute!.code, numberCell(kind, point));
  }

  if (kind === 'meter' || kind === 'timer') cells.set('rate_unit', style.units.rateUnit(kind));
  if (kind === 'timer') cells.set('duration_unit', style.units.durationUnit);
  return cells;
}

/**
 * The text that adds a row to a file, given how the file begins. The row follows the header that is
 * there. Undefined if that has no place for one of its cells.
 */
export function csvAddition(row: CsvRow, start: string, separator: string): string | undefined {
  const lineOf = (cells: Iterable<string>): string => `${[...cells].join(separator)}\n`;
  if (start === '') return lineOf(row.keys()) + lineOf(row.values());

  // A spreadsheet that saves the file may add a byte order mark, quotes and carriage returns.
  const [header] = start.replace(/^\uFEFF|"/g, '').split(/\r?\n/, 1);
  const names = header!.split(separator);

  const fits = [...row.keys()].every((name) => names.includes(name));
  return fits ? lineOf(names.map((name) => row.get(name) ?? '')) : undefined;
}
