// A data point covers a stretch of time. This works out which, and what was recorded in it.

import { subtractPairs } from '../../metrics/snapshots/arithmetic.js';
import { type Columns, columnsOf } from '../../snapshot/columns.js';
import { earlierRows } from '../../snapshot/merge/interval.js';

/** What a series has counted. */
export interface Totals {
  readonly count: number;
  readonly sum: number;
  readonly buckets?: readonly number[];
  readonly life?: Float64Array;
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
    life: later.life && earlier.life ? subtractPairs(later.life, earlier.life) : later.life,
  };
}

function totalsAt({ counts, sums, buckets, lives }: Columns, row: number): Totals {
  return { count: counts[row]!, sum: sums[row] ?? 0, buckets: buckets[row], life: lives.at(row) };
}

/** The totals under one key, and when each row's began. */
interface Page {
  readonly columns: Columns;
  readonly starts: number[];
}

/** One collection's totals. The next collection is measured against them. */
export class Ledger {
  readonly time: number;

  readonly #pages = new Map<string, Page>();

  constructor(time: number) {
    this.time = time;
  }

  /** Returns a function that enters a row and gives its interval. */
  open(columns: Columns, previous: Ledger, temporality: Temporality): (row: number) => Interval {
    const { shape, counts, births } = columns;
    const { kind, monotonic = false, buckets = [] } = shape.definition;
    const id = `${kind} ${monotonic} ${buckets.join()} ${shape.key}`;

    const earlier = previous.#pages.get(id);
    const rows = earlierRows(columns, earlier?.columns);
    const starts: number[] = [];
    const kept = temporality === 'delta' ? columns : columnsOf(shape, { counts, births });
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
