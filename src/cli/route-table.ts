// A service in a terminal: a line about all its requests, and the columns of its routes and
// dependencies.

import type { Latency, Route, RouteOrder, Service } from '../admin/dashboard/wire.js';
import { NANOS_PER_MILLI } from '../base/units.js';
import { durationFigure, MISSING, percentFigure, rateFigure } from '../formats/terminal/figures.js';
import type { Column } from '../formats/terminal/table.js';

interface RouteColumn extends Column<Route> {
  readonly key?: RouteOrder;
}

export const NO_ROUTES = 'No requests are measured yet. monitor(app) measures them';

function latencyText(latency: Latency | undefined): string {
  return latency ? latency.relation + durationFigure(latency.nanos / NANOS_PER_MILLI) : MISSING;
}

function statusesText({ statuses }: Route): string {
  return statuses.map(([status, count]) => `${status}:${count}`).join(' ');
}

export const ROUTE_COLUMNS: readonly RouteColumn[] = [
  { key: 'name', title: 'ROUTE', cell: ({ name }) => name, wraps: () => true },
  { key: 'rate', title: 'RATE/s', cell: ({ rate }) => rateFigure(rate), right: true },
  {
    key: 'errors',
    title: 'ERRORS',
    cell: ({ errorShare }) => percentFigure(errorShare),
    right: true,
  },
  { key: 'p50', title: 'P50', cell: ({ p50 }) => latencyText(p50), right: true },
  { key: 'p99', title: 'P99', cell: ({ p99 }) => latencyText(p99), right: true },
  { title: 'STATUS:TOTAL', cell: statusesText, wraps: () => true },
];

export const DEPENDENCY_COLUMNS: readonly RouteColumn[] = ROUTE_COLUMNS.map((column) =>
  column.key === 'name' ? { ...column, title: 'DEPENDENCY' } : column,
);

export function serviceLine({ rate, errorShare, p50, p99, seconds }: Service): string {
  return [
    `requests ${rateFigure(rate)}${rate === undefined ? '' : '/s'}`,
    `errors ${percentFigure(errorShare)}`,
    `p50 ${latencyText(p50)}`,
    `p99 ${latencyText(p99)}`,
    seconds === undefined ? '(since the start)' : `(last ${Math.max(1, Math.round(seconds))}s)`,
  ].join('  ');
}
