// A data point covers a stretch of time. This works out which, and what was recorded in it.

import { type Extremes, UNKNOWN_EXTREMES, widest } from '../../engine/extremes.js';
import type { Exemplar } from '../../metrics/exemplars.js';
import { subtractPairs } from '../../metrics/snapshots/arithmetic.js';
import { type Columns, columnsOf } from '../../snapshot/columns.js';
import { earlierRows } from '../../snapshot/merge/interval.js';

/** What a series has counted. */
export interface Totals {
  readonly count: number;
  readonly sum: number;
  readonly buckets?: readonly number[];
  readonly lifetime?: Float64Array;
  readonly extremes?: Extremes;
}

export type Temporality = 'cumulative' | 'delta';

const MOST_ABSENT = 10_000;

/** Where a delta begins. */
interface Baseline {
  /** Milliseconds since the epoch. */
  readonly start: number;
  /** A series that was new then has none. */
  readonly totals: Totals | undefined;
  /** Of the values since then that an earlier collection took, and could not send. */
  readonly unsent?: Extremes;
}

function totalsAt(columns: Columns, row: number): Totals {
  const { counts, sums, buckets, lifetimeBuckets, extremes } = columns;
  return {
    count: counts[row]!,
    sum: sums[row] ?? 0,
    buckets: buckets[row],
    lifetime: lifetimeBuckets.at(row),
    extremes: extremes[row],
  };
}

/** What the totals alone tell: a lifetime extreme that has moved is the interval's too. */
function impliedExtremes(later: Totals, earlier: Totals): Extremes | undefined {
  if (!later.extremes || !earlier.extremes) return undefined;

  const { min, max } = later.extremes;
  return {
    min: min < earlier.extremes.min ? min : NaN,
    max: max > earlier.extremes.max ? max : NaN,
  };
}

function subtract(later: Totals, earlier: Totals, extremes: Extremes | undefined): Totals {
  return {
    count: later.count - earlier.count,
    sum: later.sum - earlier.sum,
    buckets: later.buckets?.map((own, index) => Math.max(0, own - earlier.buckets![index]!)),
    lifetime:
      later.lifetime && earlier.lifetime
        ? subtractPairs(later.lifetime, earlier.lifetime)
        : later.lifetime,
    extremes: extremes ?? impliedExtremes(later, earlier),
  };
}

function birthsOf(
  earlierRows: readonly (number | undefined)[],
  earlier: Float64Array | undefined,
  since: number,
): Float64Array {
  const births = new Float64Array(earlierRows.length);
  for (let row = 0; row < births.length; row++) {
    const before = earlierRows[row];
    births[row] = before === undefined ? since : earlier![before]!;
  }
  return births;
}

/** One family in one collection: the interval of each of its rows. */
export class Intervals {
  readonly temporality: Temporality;

  readonly #columns: Columns;
  readonly #since: number;
  readonly #earlierRows: readonly (number | undefined)[];
  /** When each row's totals began. */
  readonly #births: Float64Array;
  /** By row, the deltas that go on into the next collection. */
  readonly #carried = new Map<number, Baseline>();

  /** By tag key, the last counts of series that may return. */
  readonly #absent: Map<string, number> | undefined;

  /** Until the next collection. */
  #current: Columns | undefined;
  #earlier: Intervals | undefined;

  /** `since` is the time of the collection before. A series that is new began after that. */
  constructor(
    columns: Columns,
    temporality: Temporality,
    since: number,
    earlier: Intervals | undefined,
  ) {
    const { seriesList, counts, seriesIds } = columns;
    const kept = temporality === 'delta' ? columns : columnsOf(seriesList, { counts, seriesIds });

    this.temporality = temporality;
    this.#columns = kept;
    this.#current = columns;
    this.#since = since;
    this.#earlier = earlier;
    this.#earlierRows = earlierRows(columns, earlier && earlier.#columns);
    this.#births = birthsOf(this.#earlierRows, earlier && earlier.#births, since);

    if (earlier && this.mayReturn) this.#absent = earlier.#lastCounts();
  }

  /** An additive gauge's series come and go, and their deltas must go on from the last value seen. */
  get mayReturn(): boolean {
    return this.temporality === 'delta' && this.#columns.seriesList.definition.kind === 'gauge';
  }

  startAt(row: number): number {
    if (this.temporality === 'cumulative') return this.#births[row]!;
    return this.#carriedTo(row)?.start ?? this.#since;
  }

  /** The count alone, which is all that a sum needs. */
  countAt(row: number): number {
    const count = this.#columns.counts[row]!;
    if (this.temporality === 'cumulative') return count;
    return count - (this.#baselineAt(row).totals?.count ?? 0);
  }

  totalsAt(row: number): Totals {
    const totals = totalsAt(this.#current!, row);
    const earlier = this.temporality === 'delta' ? this.#baselineAt(row).totals : undefined;
    return earlier ? subtract(totals, earlier, this.#recentAt(row)) : totals;
  }

  /** Whether a delta would say nothing that the receiver does not know. */
  isIdleAt(row: number): boolean {
    if (this.temporality === 'cumulative') return false;
    return this.#baselineAt(row).totals?.count === this.#columns.counts[row];
  }

  /** Those since the collection before, as the specification has it for both temporalities. */
  exemplarsAt(row: number): Exemplar[] {
    const since = this.temporality === 'delta' ? this.startAt(row) : this.#since;
    return this.#current!.exemplars[row]!.filter(({ time }) => time >= since);
  }

  /** Makes a row's delta, which was not delivered, part of the next. */
  carry(row: number): void {
    if (this.temporality === 'cumulative') return;

    const unsent = this.#recentAt(row) ?? UNKNOWN_EXTREMES;
    this.#carried.set(row, { ...this.#baselineAt(row), unsent });
  }

  /** Lets go of all that the next collection does not need. */
  release(): void {
    this.#current = this.#earlier = undefined;
  }

  #carriedTo(row: number): Baseline | undefined {
    const before = this.#earlierRows[row];
    return before === undefined ? undefined : this.#earlier!.#carried.get(before);
  }

  #baselineAt(row: number): Baseline {
    const before = this.#earlierRows[row];
    const start = this.#since;
    if (before !== undefined) {
      return this.#carriedTo(row) ?? { start, totals: totalsAt(this.#earlier!.#columns, before) };
    }

    const count = this.#absent?.get(this.#columns.seriesList.tagKeys[row]!);
    return { start, totals: count === undefined ? undefined : { count, sum: 0 } };
  }

  #lastCounts(): Map<string, number> {
    const { seriesList, counts } = this.#columns;
    const present = seriesList.tagKeys.map((tagKey, row) => [tagKey, counts[row]!] as const);
    return new Map([...[...(this.#absent ?? [])].slice(-MOST_ABSENT), ...present]);
  }

  #recentAt(row: number): Extremes | undefined {
    const recent = this.#columns.recentExtremes[row];
    const unsent = this.#carriedTo(row)?.unsent;
    return recent && unsent ? widest(recent, unsent) : recent;
  }
}
