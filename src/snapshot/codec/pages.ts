// A snapshot is serialised and read in one go, so a large one travels as many small ones.

import { type Columns, columnsOf } from '../columns.js';
import { hasSamples } from '../merge/totals.js';

/** A page holds this many counters, or fewer series of a kind that takes longer. */
const PAGE_COST = 1024;
const SKETCH_COST = 16;
const SAMPLE_COST = 128;

/** It does not follow the values, so that a page keeps its outline from one snapshot to the next. */
function rowCost(columns: Columns): number {
  if (columns.distributions.length === 0) return 1;
  return hasSamples(columns) ? SAMPLE_COST : SKETCH_COST;
}

function sliceRows({ seriesList, ...values }: Columns, start: number, end: number): Columns {
  const sliced = Object.entries(values).map(([name, column]) => [name, column.slice(start, end)]);
  return columnsOf(
    { ...seriesList, tagKeys: seriesList.tagKeys.slice(start, end) },
    Object.fromEntries(sliced) as Partial<Columns>,
  );
}

/** Each page can be serialised by itself, and `combine` makes the whole again. */
export function* pagesOf(section: readonly Columns[]): Generator<Columns[]> {
  let page: Columns[] = [];
  let room = PAGE_COST;

  for (const columns of section) {
    const cost = rowCost(columns);
    const rows = columns.seriesList.tagKeys.length;

    // A page may hold a family only once, and its keys must rise.
    const follows = page.length === 0 || page.at(-1)!.seriesList.key < columns.seriesList.key;
    if (!follows) room = 0;

    for (let start = 0; start < rows;) {
      if (room < cost) {
        yield page;
        [page, room] = [[], PAGE_COST];
      }

      const end = Math.min(rows, start + Math.floor(room / cost));
      page.push(sliceRows(columns, start, end));
      room -= (end - start) * cost;
      start = end;
    }
  }
  if (page.length > 0) yield page;
}
