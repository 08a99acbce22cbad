import { isRegExp } from 'node:util/types';
import { checkFunction, checkText } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import { runAtOnce, stepDone, type Steps } from '../base/steps.js';
import { selectSeries, sizeOf } from '../catalog/series/packed-list.js';
import type { SeriesList } from '../catalog/series/series-list.js';
import type { MetricKind } from '../engine/definition.js';
import { LONGEST_KEY, MetricName } from '../names/metric-name.js';
import { checkTagName, checkTags, type TagValue } from '../names/tags.js';
import { type Column, isColumn } from './packed-column.js';

/** Says whether a series is wanted. */
export type MetricFilter = (name: MetricName, kind: MetricKind) => boolean;

const ALL: MetricFilter = () => true;

function byKey(
  what: string,
  test: (key: string, text: string) => boolean,
): (text: string) => MetricFilter {
  return (text: string): MetricFilter => {
    checkText(what, text, LONGEST_KEY);
    return ({ key }) => test(key, text);
  };
}

function checkAll(filters: MetricFilter[]): void {
  for (const filter of filters) checkFunction('A filter', filter);
}

/**
 * Ready-made filters. Those that take a string look at the key, without the tags.
 *
 * @example
 * metrics.snapshot(MetricFilter.and(MetricFilter.startsWith('http.'), MetricFilter.tagged('status', 500)));
 */
export const MetricFilter = Object.freeze({
  ALL,

  startsWith: byKey('A prefix', (key, text) => key.startsWith(text)),
  endsWith: byKey('A suffix', (key, text) => key.endsWith(text)),
  contains: byKey('A part of a key', (key, text) => key.includes(text)),

  /** The pattern may match anywhere in the key. */
  matching(pattern: RegExp): MetricFilter {
    if (!isRegExp(pattern)) throw invalidOption('A pattern', 'a regular expression', pattern);

    // Unlike test(), search() keeps no position between calls.
    return ({ key }) => key.search(pattern) >= 0;
  },

  /** Series that have a tag, with this value if one is given. */
  tagged(name: string, value?: TagValue): MetricFilter {
    const text = value === undefined ? undefined : checkTags({ [name]: value })[0]![1];
    checkTagName(name);
    return ({ tags }) => Object.hasOwn(tags, name) && (text === undefined || tags[name] === text);
  },

  and(...filters: MetricFilter[]): MetricFilter {
    checkAll(filters);
    return (name, kind) => filters.every((filter) => filter(name, kind));
  },

  or(...filters: MetricFilter[]): MetricFilter {
    checkAll(filters);
    return (name, kind) => filters.some((filter) => filter(name, kind));
  },

  not(filter: MetricFilter): MetricFilter {
    checkAll([filter]);
    return (name, kind) => !filter(name, kind);
  },
});

/** Says whether a row of a series list is wanted. */
export type RowTest = (row: number) => boolean;

/** Chooses rows a family at a time, which spares a name for each series. A boolean is for all rows. */
export type RowChooser = (list: SeriesList) => Steps<RowTest | boolean>;

function rowTest(filter: MetricFilter, { key, definition, tagKeys }: SeriesList): RowTest {
  return (row) => filter(new MetricName(key, tagKeys[row]!, true), definition.kind);
}

/** The rows that pass, of an object of columns. It is the same object if all do. */
export function selectRows<T extends { readonly seriesList: SeriesList }>(
  table: T,
  test: RowTest,
): T {
  const size = sizeOf(table.seriesList);
  const rows: number[] = [];
  for (let row = 0; row < size; row++) if (test(row)) rows.push(row);
  if (rows.length === size) return table;

  const select = <V>(column: Column<V>): V[] =>
    column.length === 0 ? [] : rows.map((row) => column.at(row)!);
  const columns = Object.entries(table).map(([name, column]: [string, unknown]) => [
    name,
    isColumn(column) ? select(column) : column,
  ]);

  const seriesList = selectSeries(table.seriesList, rows);
  return { ...(Object.fromEntries(columns) as T), seriesList };
}

/** Asks once for each table, in their order, and leaves out those of which no row is chosen. */
export function* chooseRows<T extends { readonly seriesList: SeriesList }>(
  tables: readonly T[],
  choose: RowChooser,
): Steps<readonly T[]> {
  const kept: T[] = [];
  for (const table of tables) {
    const test = yield* choose(table.seriesList);
    const chosen = typeof test === 'function' ? selectRows(table, test) : test && table;
    if (chosen && sizeOf(chosen.seriesList) > 0) kept.push(chosen);
    if (stepDone()) yield;
  }
  return kept;
}

/** The rows that a filter wants, without the tables that this leaves empty. */
export function* filterInSteps<T extends { readonly seriesList: SeriesList }>(
  tables: readonly T[],
  filter: MetricFilter | undefined,
): Steps<readonly T[]> {
  if (filter === undefined) return tables;
  checkFunction('A filter', filter);

  const kept: T[] = [];
  for (const table of tables) {
    const test = rowTest(filter, table.seriesList);
    const wanted: boolean[] = [];
    for (let row = 0; row < table.seriesList.tagKeys.length; row++) {
      wanted.push(test(row));
      if (stepDone()) yield;
    }
    if (wanted.some(Boolean)) kept.push(selectRows(table, (row) => wanted[row]!));
  }
  return kept;
}

export function applyFilter<T extends { readonly seriesList: SeriesList }>(
  tables: readonly T[],
  filter: MetricFilter | undefined,
): readonly T[] {
  return runAtOnce(filterInSteps(tables, filter));
}
