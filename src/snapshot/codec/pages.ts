// A snapshot is serialised and read in one go, so a large one travels as many small ones: its pages.

import { familyId } from '../../catalog/definitions/reconcile.js';
import type { SeriesList } from '../../catalog/series/series-list.js';
import { type Columns, columnsOf } from '../columns.js';
import { firstRowFrom } from '../merge/alignment.js';
import { hasSamples } from '../merge/totals.js';

/** A new page holds this many counters, or fewer series of a kind that takes longer. */
const PAGE_WEIGHT = 1024;
const SKETCH_WEIGHT = 16;
const SAMPLE_WEIGHT = 128;

/** An existing page keeps its bounds while it stays within these. */
const LEAST_PAGE_WEIGHT = PAGE_WEIGHT / 4;
const MOST_PAGE_WEIGHT = PAGE_WEIGHT * 2;

/** Some neighbouring rows of one family. */
interface Range {
  readonly columns: Columns;
  readonly rowCost: number;
  readonly start: number;
  readonly end: number;
}

/** It does not follow the values, so that a page keeps its series from one snapshot to the next. */
function rowCostOf(columns: Columns): number {
  if (columns.distributions.length === 0) return 1;
  return hasSamples(columns) ? SAMPLE_WEIGHT : SKETCH_WEIGHT;
}

function weightOf(ranges: readonly Range[]): number {
  return ranges.reduce((sum, { rowCost, start, end }) => sum + rowCost * (end - start), 0);
}

function sliceRows({ seriesList, ...values }: Columns, start: number, end: number): Columns {
  const { key, definition, tagKeys } = seriesList;
  const sliced = Object.entries(values).map(([name, column]) => [name, column.slice(start, end)]);
  return columnsOf(
    { key, definition, tagKeys: tagKeys.slice(start, end) },
    Object.fromEntries(sliced) as Partial<Columns>,
  );
}

/** Cuts the families where the earlier pages began, except where too little would come between. */
function* cutAsBefore(
  families: readonly Columns[],
  pageStarts: readonly SeriesList[],
): Generator<Range[]> {
  const cutsByFamily = new Map<string, string[]>();
  for (const { key, definition, tagKeys } of pageStarts) {
    const id = familyId(key, definition);
    cutsByFamily.set(id, [...(cutsByFamily.get(id) ?? []), tagKeys[0]!]);
  }

  let ranges: Range[] = [];
  for (const columns of families) {
    const { key, definition, tagKeys } = columns.seriesList;
    const rowCost = rowCostOf(columns);
    let start = 0;

    for (const cut of cutsByFamily.get(familyId(key, definition)) ?? []) {
      const end = firstRowFrom(tagKeys, cut);
      const page = [...ranges, { columns, rowCost, start, end }];
      if (weightOf(page) < LEAST_PAGE_WEIGHT) continue;

      yield page;
      [ranges, start] = [[], end];
    }
    ranges.push({ columns, rowCost, start, end: tagKeys.length });
  }
  yield ranges;
}

function* fillPages(ranges: readonly Range[], pageCost: number): Generator<Columns[]> {
  let page: Columns[] = [];
  let room = pageCost;

  for (const { columns, rowCost, start, end } of ranges) {
    // A page may hold a key only once, and its keys must rise.
    const follows = page.length === 0 || page.at(-1)!.seriesList.key < columns.seriesList.key;
    if (!follows) room = 0;

    for (let row = start; row < end;) {
      if (room < rowCost) {
        yield page;
        [page, room] = [[], pageCost];
      }

      const rows = Math.min(end - row, Math.floor(room / rowCost));
      page.push(sliceRows(columns, row, row + rows));
      room -= rows * rowCost;
      row += rows;
    }
  }
  if (page.length > 0) yield page;
}

/**
 * Each page can be serialised by itself, and `combine` puts them together again. Given the first
 * family of each page of an earlier snapshot, a series that comes or goes changes only its own page.
 */
export function* pagesOf(
  families: readonly Columns[],
  pageStarts: readonly SeriesList[] = [],
): Generator<Columns[]> {
  for (const ranges of cutAsBefore(families, pageStarts)) {
    yield* fillPages(ranges, weightOf(ranges) > MOST_PAGE_WEIGHT ? PAGE_WEIGHT : MOST_PAGE_WEIGHT);
  }
}
