// How `shardmeter top` asks a process for one screenful, in place of all its series.
//
// The question travels in the `Accept` header of an ordinary request for the metrics. So a server
// that does not know it, as one of an earlier release, just answers in another format. Both sides
// may be of different releases: a change of meaning needs a new type.

import { Refusal } from '../answer.js';
import type { Stretch } from '../dashboard/ranking.js';
import { ROUTE_ORDERS, type RouteSelection } from '../dashboard/service/traffic.js';
import type { Service } from '../dashboard/wire.js';
import { type Selection, type Series, SORT_KEYS } from './series.js';

export const TOP_TYPE = 'application/vnd.shardmeter.top.v1+json';

export const LONGEST_FILTER = 256;
export const LONGEST_INTERVAL_MILLIS = 3_600_000;

const TABLES = ['series', 'routes', 'dependencies'] as const;

export type TableName = (typeof TABLES)[number];

/** The stretch is of `table`. The other tables start at their first row. */
export interface TopView extends Selection, RouteSelection, Stretch {
  readonly table: TableName;
}

export interface TopQuery extends TopView {
  /** The same in each question of one `top`, so that the server can give rates. */
  readonly watcher: string;
  readonly intervalMillis: number;
}

export interface SeriesTable {
  readonly total: number;
  readonly matched: number;
  /** The place of the first row among those that match. */
  readonly offset: number;
  readonly rows: readonly Series[];
  /** Whether there was an earlier reading to take rates from. */
  readonly hasRates: boolean;
}

export interface TopTables {
  readonly series: SeriesTable;
  readonly routes?: Service;
  readonly dependencies?: Service;
}

const PREFIX = `${TOP_TYPE};query=`;
const LONGEST_WATCHER = 64;

export function acceptOf(query: TopQuery): string {
  return PREFIX + Buffer.from(JSON.stringify(query)).toString('base64url');
}

/** So many rows of a table that is not on show, for the key that leads to it. */
const FIRST_ROWS = 200;

export function stretchOf(view: TopView, table: TableName): Stretch {
  if (table === view.table) return view;

  const isOnShow = table === 'dependencies' && view.table === 'routes';
  return { offset: 0, count: isOnShow ? view.count : Math.min(view.count, FIRST_ROWS) };
}

function isValid(query: Partial<TopQuery>): query is TopQuery {
  const isText = (text: unknown, longest: number): boolean =>
    typeof text === 'string' && text.length <= longest;
  const isWhole = (number = NaN, most: number): boolean =>
    Number.isInteger(number) && number >= 0 && number <= most;

  return (
    isText(query.watcher, LONGEST_WATCHER) &&
    isText(query.filter, LONGEST_FILTER) &&
    isWhole(query.intervalMillis, LONGEST_INTERVAL_MILLIS) &&
    isWhole(query.offset, Number.MAX_SAFE_INTEGER) &&
    isWhole(query.count, Number.MAX_SAFE_INTEGER) &&
    TABLES.includes(query.table!) &&
    SORT_KEYS.includes(query.sort!) &&
    ROUTE_ORDERS.includes(query.routeOrder!) &&
    typeof query.reverse === 'boolean'
  );
}

/** Undefined unless the request is `top`'s. */
export function queryIn(accept: string | undefined): TopQuery | undefined {
  if (!accept?.startsWith(PREFIX)) return undefined;

  const text = Buffer.from(accept.slice(PREFIX.length).split(',')[0]!, 'base64url').toString();
  try {
    const query = JSON.parse(text) as Partial<TopQuery>;
    if (isValid(query)) return query;
  } catch {
    // What is not a JSON object is refused as any other bad query is.
  }
  throw new Refusal(400, `The query of ${TOP_TYPE} is not one that shardmeter top sends`);
}
