// Adds up the parts of one family, column by column, once their series are aligned.

import { stepDone, type Steps } from '../../base/steps.js';
import { processMergeOf } from '../../engine/definition.js';
import { widest } from '../../engine/extremes.js';
import type { Rates } from '../../engine/merge.js';
import type { NumberPool } from '../../engine/number-pool.js';
import { oldestFirst } from '../../metrics/exemplars.js';
import { combineReadings } from '../../metrics/gauge-values.js';
import { isSketch, mergeDistributions } from '../../metrics/snapshots/arithmetic.js';
import { sketchAt } from '../../metrics/snapshots/read.js';
import type { Snapshot } from '../../metrics/snapshots/snapshot.js';
import { type Columns, columnsOf } from '../columns.js';
import { type Column, PackedColumn } from '../packed-column.js';
import type { Alignment } from './alignment.js';
import { sketchSum, sumOfPairs, sumOfSketches } from './sketch-sums.js';
import { Sources } from './sources.js';
import { type Rounding, Sums } from './sums.js';
import { hasSamples } from './totals.js';

type ColumnOf<T> = (part: Columns) => Column<T>;

function addRates(a: Rates, b: Rates): Rates {
  return { mean: a.mean + b.mean, m1: a.m1 + b.m1, m5: a.m5 + b.m5, m15: a.m15 + b.m15 };
}

function joinDistributions(all: readonly Snapshot[], counts: readonly number[]): Snapshot {
  const filled = all.filter((snapshot) => snapshot.size() > 0);
  if (filled.length > 1 && filled.every(isSketch)) return sumOfSketches(filled);
  return mergeDistributions(all.map((snapshot, at) => ({ snapshot, count: counts[at]! })));
}

// V8 optimises a loop in a generator late, so the loops over a part's rows are functions.

function addColumn(sums: Sums, rows: Int32Array, column: readonly number[]): void {
  for (let at = 0; at < rows.length; at++) sums.add(rows[at]!, column[at]!);
}

function addBuckets(sums: Sums, rows: Int32Array, column: Columns['buckets']): void {
  for (let at = 0; at < rows.length; at++) {
    const counts = column[at]!;
    const start = rows[at]! * counts.length;
    for (let bucket = 0; bucket < counts.length; bucket++) {
      sums.add(start + bucket, counts[bucket]!);
    }
  }
}

/** The parts of one family. Each method gives an empty column if any part lacks that one. */
class Parts {
  readonly #parts: readonly Columns[];
  readonly #rows: number;
  /** For each part, the row of the result that each of its rows goes into. */
  readonly #targets: readonly Int32Array[];
  #sources: Sources | undefined;

  constructor(parts: readonly Columns[], { seriesList, rowsOf }: Alignment) {
    this.#parts = parts;
    this.#rows = seriesList.tagKeys.length;
    this.#targets = parts.map((part) => rowsOf.get(part.seriesList.tagKeys)!);
  }

  *numbers(name: 'counts' | 'sums', round: Rounding): Steps<number[]> {
    if (this.#lack((part) => part[name])) return [];

    const sums = new Sums(this.#rows, round);
    for (const [at, rows] of this.#targets.entries()) {
      addColumn(sums, rows, this.#parts[at]![name]);
      if (stepDone(rows.length)) yield;
    }
    return sums.slice(0, this.#rows);
  }

  *buckets(round: Rounding): Steps<number[][]> {
    const buckets: number[][] = [];
    if (this.#lack((part) => part.buckets)) return buckets;

    const width = this.#parts[0]!.buckets[0]!.length;
    const sums = new Sums(this.#rows * width, round);
    for (const [at, rows] of this.#targets.entries()) {
      addBuckets(sums, rows, this.#parts[at]!.buckets);
      if (stepDone(rows.length)) yield;
    }

    for (let row = 0; row < this.#rows; row++) {
      buckets.push(sums.slice(row * width, (row + 1) * width));
      if (stepDone()) yield;
    }
    return buckets;
  }

  *distributions(pool: NumberPool | undefined): Steps<Column<Snapshot>> {
    const pick: ColumnOf<Snapshot> = (part) => part.distributions;
    if (this.#lack(pick)) return [];

    const first = this.#parts[0]!.distributions.at(0)!;
    const sources = this.#linked();
    if (!isSketch(first) || this.#parts.some(hasSamples)) {
      const counts = this.#parts.map((part) => part.counts);
      return yield* this.joined(pick, (all, row) =>
        joinDistributions(all, sources.valuesFor(row, counts)),
      );
    }

    const columns = this.#parts.map(pick);
    const sketches = new PackedColumn(this.#rows, sketchAt.bind(undefined, first.scale), pool);
    const sum = sketchSum();
    const add = sum.addRow.bind(sum);

    for (let row = 0; row < this.#rows; row++) {
      sources.forEach(row, columns, add);
      sketches.push(sum.take());
      if (stepDone()) yield;
    }
    return sketches;
  }

  /** `join` gets the values of one series, in the parts' order. */
  *joined<T, R>(pick: ColumnOf<T>, join: (values: T[], row: number) => R): Steps<R[]> {
    const joined: R[] = [];
    if (this.#lack(pick)) return joined;

    const columns = this.#parts.map(pick);
    const sources = this.#linked();
    for (let row = 0; row < this.#rows; row++) {
      const values = sources.valuesFor(row, columns);
      joined.push(join(values, row));
      if (stepDone(values.length)) yield;
    }
    return joined;
  }

  #lack(pick: ColumnOf<unknown>): boolean {
    return this.#parts.some((part) => pick(part).length === 0);
  }

  #linked(): Sources {
    return (this.#sources ??= new Sources(this.#targets, this.#rows));
  }
}

/** The parts come newest first. A column that any of them lacks is left out. */
export function* joinColumns(
  given: readonly Columns[],
  alignment: Alignment,
  round: Rounding,
  pool?: NumberPool,
): Steps<Columns> {
  const { seriesList } = alignment;
  const parts = new Parts(given, alignment);
  const merge = processMergeOf(seriesList.definition);

  return columnsOf(seriesList, {
    gauges: yield* parts.joined(
      (part) => part.gauges,
      (readings) => combineReadings(merge, readings),
    ),
    counts: yield* parts.numbers('counts', round),
    sums: yield* parts.numbers('sums', round),
    rates: yield* parts.joined(
      (part) => part.rates,
      (all) => all.reduce(addRates),
    ),
    buckets: yield* parts.buckets(round),
    lifetimeBuckets: yield* parts.joined(
      (part) => part.lifetimeBuckets,
      (all) => (all.every((pairs) => pairs !== undefined) ? sumOfPairs(all) : undefined),
    ),
    extremes: yield* parts.joined(
      (part) => part.extremes,
      (all) => all.reduce(widest),
    ),
    exemplars: yield* parts.joined(
      (part) => part.exemplars,
      (all) => oldestFirst(all.some((one) => one.length > 0) ? all.flat() : []),
    ),
    distributions: yield* parts.distributions(pool),
  });
}
