// A data point covers a stretch of time. This works out which, and what was recorded in it.

import { subtractPairs } from '../../metrics/snapshots/arithmetic.js';
import { type Columns, columnsOf } from '../../snapshot/columns.js';
import { earlierRows } from '../../snapshot/merge/interval.js';

/** What a series has counted. */
export interface Totals {
  readonly count: number;
  readonly sum: number;
  readonly buckets?: readonly number[];
  readonly lifetime?: Float64Array;
}

interface Interval {
  /** Milliseconds since the epoch. */
  readonly start: number;
  readonly totals: Totals;
}

export type Temporality = 'cumulative' | 'delta';

function subtract(later: Totals, earlier: Totals): Totals {
  return {
    count: later.count - earlier.count,
    sum: later.sum - earlier.sum,
    buckets: later.buckets?.map((own, index) => Math.max(0, own - earlier.buckets![index]!)),
    lifetime:
      later.lifetime && earlier.lifetime
        ? subtractPairs(later.lifetime, earlier.lifetime)
        : later.lifetime,
  };
}

function totalsAt({ counts, sums, buckets, lifetimeBuckets }: Columns, row: number): Totals {
  return {
    count: counts[row]!,
    sum: sums[row] ?? 0,
    buckets: buckets[row],
    lifetime: lifetimeBuckets.at(row),
  };
}

/** The totals under one key, and when each row's began. */
interface Page {
  readonly columns: Columns;
  readonly starts: number[];
}

/** One collection's totals. The next collection is measured against them. */
export class CollectedTotals {
  readonly time: number;

  readonly #pages = new Map<string, Page>();

  constructor(time: number) {
    this.time = time;
  }

  /** Returns a function that enters a row and gives its interval. */
  open(
    columns: Columns,
    previous: CollectedTotals,
    temporality: Temporality,
  ): (row: number) => Interval {
    const { seriesList, counts, seriesIds } = columns;
    const { kind, monotonic = false, buckets = [] } = seriesList.definition;
    const id = `${kind} ${monotonic} ${buckets.join()} ${seriesList.key}`;

    const earlier = previous.#pages.get(id);
    const rows = earlierRows(columns, earlier?.columns);
    const starts: number[] = [];
    const kept = temporality === 'delta' ? columns : columnsOf(seriesList, { counts, seriesIds });
    this.#pages.set(id, { columns: kept, starts });

    // A series that is new, or was made anew, began since then.
    const since = Math.min(previous.time, this.time);

    return (row) => {
      const totals = totalsAt(columns, row);
      const before = rows[row];
      const goesOn = earlier && before !== undefined;
      const start = (starts[row] = goesOn ? earlier.starts[before]! : since);

      if (temporality === 'cumulative' || !goesOn) return { start, totals };
      return { start: since, totals: subtract(totals, totalsAt(earlier.columns, before)) };
    };
  }
}
