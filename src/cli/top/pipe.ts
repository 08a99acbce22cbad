// `top` without a terminal: one whole table after another. A reading that fails ends it.

import type { TopTables, TopView } from '../../admin/top/protocol.js';
import { table } from '../../formats/terminal/table.js';
import { safe } from '../../formats/terminal/text.js';
import type { Invocation } from '../arguments.js';
import type { Target } from '../client.js';
import { print } from '../output.js';
import { DEPENDENCY_COLUMNS, NO_ROUTES, ROUTE_COLUMNS, serviceLine } from '../route-table.js';
import { PIPE_COLUMNS, select } from '../series-table.js';
import { headline, Sampler, stallNotice } from './sampler.js';

function linesOf({ series, routes, dependencies }: TopTables, invocation: Invocation): string[] {
  // Scripts read the series, so a pipe gets the routes only when it asks.
  if (invocation.table !== 'routes') return table(PIPE_COLUMNS, select(series.rows, invocation));

  return [
    routes ? serviceLine(routes) : NO_ROUTES,
    ...table(ROUTE_COLUMNS, routes?.routes ?? []),
    ...(dependencies?.matched ? table(DEPENDENCY_COLUMNS, dependencies.routes) : []),
  ];
}

/** The series are asked for in the order that costs the process least, and are sorted here. */
function viewOf({ filter, routeOrder, reverse, table = 'series' }: Invocation): TopView {
  const count = Number.MAX_SAFE_INTEGER;
  return { filter, sort: 'name', routeOrder, reverse, table, offset: 0, count };
}

export async function printTables(target: Target, invocation: Invocation): Promise<void> {
  const sampler = new Sampler(target, invocation);
  const view = viewOf(invocation);

  // The first reading is not printed, so that every table has rates.
  let sample = await sampler.take({ ...view, count: 0 });

  for (let printed = 0; printed < invocation.count;) {
    await sampler.rest(sample);
    const wasCut = sample.cutFor !== undefined;
    sample = await sampler.take(view);
    const tables = sample.tablesFor(view);

    if (tables.series.hasRates) {
      const heading = [new Date().toISOString(), headline(sample, target), stallNotice(sample)];
      await print([safe(heading.join('  ').trimEnd()), ...linesOf(tables, invocation), '']);
      printed++;
    } else if (wasCut) {
      // Another process has answered, as behind a port that a cluster shares.
      sampler.stopCutting();
    }
  }
}
