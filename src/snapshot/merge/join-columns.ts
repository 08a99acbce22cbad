// Adds up the parts of one family, column by column, once their series are aligned.

import { stepDone, type Steps } from '../../base/steps.js';
import { processMergeOf } from '../../engine/definition.js';
import { widest } from '../../engine/extremes.js';
import type { Rates } from '../../engine/merge.js';
import { oldestFirst } from '../../metrics/exemplars.js';
import { combineReadings } from '../../metrics/gauge-values.js';
import { isSketch, mergeDistributions } from '../../metrics/snapshots/arithmetic.js';
import type { Snapshot } from '../../metrics/snapshots/snapshot.js';
import { type Columns, columnsOf } from '../columns.js';
import type { Column } from '../packed-column.js';
import type { Alignment } from './alignment.js';
import { sumOfPairs, sumOfSketches } from './sketch-sums.js';
import type { Summation } from './sums.js';

const END = -1;

/** For each row of the result, a linked list of the parts' rows that go into it, in the parts' order. */
class Sources {
  readonly #first: Int32Array;
  readonly #next: Int32Array;
  readonly #part: Int32Array;
  readonly #row: Int32Array;

  constructor(parts: readonly Columns[], { seriesList, rowsOf }: Alignment) {
    const targets = parts.map((part) => rowsOf.get(part.seriesList.tagKeys)!);
    let link = targets.reduce((sum, { length }) => sum + length, 0);

    this.#first = new Int32Array(seriesList.tagKeys.length).fill(END);
    this.#next = new Int32Array(link);
    this.#part = new Int32Array(link);
    this.#row = new Int32Array(link);

    for (let part = parts.length - 1; part >= 0; part--) {
      const target = targets[part]!;
      for (let row = target.length - 1; row >= 0; row--) {
        this.#next[--link] = this.#first[target[row]!]!;
        this.#part[link] = part;
        this.#row[link] = row;
        this.#first[target[row]!] = link;
      }
    }
  }

  /** `columns` is the same column of every part. */
  valuesFor<T>(row: number, columns: readonly Column<T>[]): T[] {
    const values: T[] = [];
    for (let link = this.#first[row]!; link !== END; link = this.#next[link]!) {
      values.push(columns[this.#part[link]!]!.at(this.#row[link]!)!);
    }
    return values;
  }
}

function addRates(a: Rates, b: Rates): Rates {
  return { mean: a.mean + b.mean, m1: a.m1 + b.m1, m5: a.m5 + b.m5, m15: a.m15 + b.m15 };
}

function joinDistributions(all: readonly Snapshot[], counts: readonly number[]): Snapshot {
  const filled = all.filter((snapshot) => snapshot.size() > 0);
  if (filled.length > 1 && filled.every(isSketch)) return sumOfSketches(filled);
  return mergeDistributions(all.map((snapshot, at) => ({ snapshot, count: counts[at]! })));
}

/** The parts come newest first. A column that any of them lacks is left out. */
export function* joinColumns(
  parts: readonly Columns[],
  alignment: Alignment,
  sum: Summation,
): Steps<Columns> {
  const { seriesList } = alignment;
  const sources = new Sources(parts, alignment);

  function* column<T, R>(
    pick: (part: Columns) => Column<T>,
    join: (values: T[], row: number) => R,
  ): Steps<R[]> {
    const columns = parts.map(pick);
    const joined: R[] = [];
    if (columns.some(({ length }) => length === 0)) return joined;

    for (let row = 0; row < seriesList.tagKeys.length; row++) {
      const values = sources.valuesFor(row, columns);
      joined.push(join(values, row));
      if (stepDone(values.length)) yield;
    }
    return joined;
  }

  const merge = processMergeOf(seriesList.definition);
  const counts = parts.map((part) => part.counts);

  return columnsOf(seriesList, {
    gauges: yield* column(
      (part) => part.gauges,
      (readings) => combineReadings(merge, readings),
    ),
    counts: yield* column((part) => part.counts, sum),
    sums: yield* column((part) => part.sums, sum),
    rates: yield* column(
      (part) => part.rates,
      (all) => all.reduce(addRates),
    ),
    buckets: yield* column(
      (part) => part.buckets,
      (all) => all[0]!.map((_, at) => sum(all.map((one) => one[at]!))),
    ),
    lifetimeBuckets: yield* column(
      (part) => part.lifetimeBuckets,
      (all) => (all.every((pairs) => pairs !== undefined) ? sumOfPairs(all) : undefined),
    ),
    extremes: yield* column(
      (part) => part.extremes,
      (all) => all.reduce(widest),
    ),
    exemplars: yield* column(
      (part) => part.exemplars,
      (all) => oldestFirst(all.some((one) => one.length > 0) ? all.flat() : []),
    ),
    distributions: yield* column(
      (part) => part.distributions,
      (all, row) => joinDistributions(all, sources.valuesFor(row, counts)),
    ),
  });
}
