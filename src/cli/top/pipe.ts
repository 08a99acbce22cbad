// `top` without a terminal: one whole table after another. A reading that fails ends it.

import { MOST_ROWS, type TopTables, type TopView } from '../../admin/top/protocol.js';
import { table } from '../../formats/terminal/table.js';
import { safe } from '../../formats/terminal/text.js';
import type { Invocation } from '../arguments.js';
import type { Target } from '../client.js';
import { print } from '../output.js';
import { DEPENDENCY_COLUMNS, NO_ROUTES, ROUTE_COLUMNS, serviceLine } from '../route-table.js';
import { PIPE_COLUMNS, select } from '../series-table.js';
import { headline, type Sample, Sampler, stallNotice } from './sampler.js';

function linesOf({ series, routes, dependencies }: TopTables, view: TopView): string[] {
  // The process orders equal numbers by key and tags, and a whole table orders them by name.
  if (view.table === 'series') return table(PIPE_COLUMNS, select(series.rows, view));

  return [
    routes ? serviceLine(routes) : NO_ROUTES,
    ...table(ROUTE_COLUMNS, routes?.routes ?? []),
    ...(dependencies?.matched ? table(DEPENDENCY_COLUMNS, dependencies.routes) : []),
  ];
}

/** A later reading has no rates if another process answered, as behind a port that a cluster shares. */
function isComplete(sample: Sample, view: TopView, isFirst: boolean): boolean {
  if (!sample.cutFor) return true;

  const { series, routes, dependencies } = sample.tablesFor(view);
  const printed = view.table === 'series' ? [series] : [routes, dependencies];
  return (isFirst || series.hasRates) && printed.every((one) => (one?.matched ?? 0) <= MOST_ROWS);
}

export async function printTables(target: Target, invocation: Invocation): Promise<void> {
  const { filter, sort, routeOrder, reverse, count } = invocation;
  const sampler = new Sampler(target, invocation);

  // Scripts read the series, so a pipe gets the routes only when it asks.
  const table = invocation.table ?? 'series';
  const view: TopView = { filter, sort, routeOrder, reverse, table, offset: 0, count: MOST_ROWS };
  if (table === 'series' && filter === '') sampler.stopCutting();

  // The first reading is not printed, so that every table has rates.
  for (let printed = 0, last: Sample | undefined; printed < count;) {
    if (last) await sampler.rest(last);

    const sample = await sampler.take(view);
    if (!isComplete(sample, view, !last)) {
      sampler.stopCutting();
      last = undefined;
      continue;
    }

    if (last && !last.cutFor === !sample.cutFor) {
      const heading = [new Date().toISOString(), headline(sample, target), stallNotice(sample)];
      await print([
        safe(heading.join('  ').trimEnd()),
        ...linesOf(sample.tablesFor(view), view),
        '',
      ]);
      printed++;
    }
    last = sample;
  }
}
