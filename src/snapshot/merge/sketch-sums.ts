// Adds any number of sketches in one table with a place for every key. Merging sorted lists instead
// takes a branch for each bucket that the processor cannot predict.

import type { Moments } from '../../engine/merge.js';
import { pooledCopy } from '../../engine/number-pool.js';
import { momentsOf } from '../../metrics/snapshots/arithmetic.js';
import { sketchAt } from '../../metrics/snapshots/read.js';
import { LARGEST_KEY, type SketchSnapshot } from '../../metrics/snapshots/sketch-snapshot.js';
import type { Snapshot } from '../../metrics/snapshots/snapshot.js';
import type { BucketTable } from '../codec/body-reader.js';
import { EncodedColumn } from '../codec/encoded-column.js';
import { FORM } from '../codec/outline.js';
import { readMoments } from '../codec/sketch-columns.js';
import type { Column } from '../packed-column.js';

const PLACES = 2 * LARGEST_KEY + 1;

/** The least, the greatest, the mean and the variance follow a sketch's pairs. */
const MOMENTS = 4;

/** One sum at a time. The system gives memory only to the few parts of the table that are used. */
class SketchSum implements BucketTable {
  readonly #counts = new Float64Array(PLACES);
  /** A bit for each place that has a count, and the range of words that may have one. */
  readonly #used = new Int32Array((PLACES >> 5) + 1);
  #firstWord = PLACES;
  #lastWord = -1;
  readonly #output = new Float64Array(2 * PLACES + MOMENTS);

  #size = 0;
  #min = 0;
  #max = 0;
  #mean = 0;
  #variance = 0;

  addBucket(key: number, count: number): void {
    const place = key + LARGEST_KEY;
    this.#counts[place]! += count;
    this.#used[place >> 5]! |= 1 << place;
  }

  noteRange(first: number, last: number): void {
    this.#firstWord = Math.min(this.#firstWord, (first + LARGEST_KEY) >> 5);
    this.#lastWord = Math.max(this.#lastWord, (last + LARGEST_KEY) >> 5);
  }

  addPairs(pairs: Float64Array): void {
    for (let at = 0; at < pairs.length; at += 2) this.addBucket(pairs[at]! | 0, pairs[at + 1]!);
    if (pairs.length > 0) this.noteRange(pairs[0]!, pairs.at(-2)!);
  }

  add(sketch: SketchSnapshot): void {
    this.addPairs(sketch.pairs);
    this.#addMoments(momentsOf(sketch), sketch.size());
  }

  /** The column must have no sampled value. */
  addRow(column: Column<Snapshot>, row: number): void {
    if (!(column instanceof EncodedColumn)) {
      const snapshot = column.at(row)!;
      if (snapshot.size() > 0) this.add(snapshot as SketchSnapshot);
      return;
    }

    const body = column.bodyAt(row);
    const size = body.varint() === FORM.sketch ? body.addSketchTo(this) : 0;
    if (size === 0) return;

    // Where the writer did not know the moments, a snapshot works them out from the buckets.
    const moments = readMoments(body);
    const { min, max, mean, variance } = moments;
    const areKnown = min <= mean && mean <= max && Number.isFinite(mean + variance);
    this.#addMoments(areKnown ? moments : momentsOf(column.at(row) as Snapshot), size);
  }

  /** Of one value or more. The variance follows Chan, Golub and LeVeque. */
  #addMoments({ min, max, mean, variance }: Moments, added: number): void {
    const before = this.#size;
    const size = (this.#size = before + added);

    if (before === 0) {
      this.#min = min;
      this.#max = max;
      this.#mean = mean;
      this.#variance = variance;
      return;
    }

    const gap = mean - this.#mean;
    const share = added / size;
    const squares = this.#variance * (before - 1) + variance * (added - 1);
    this.#min = Math.min(this.#min, min);
    this.#max = Math.max(this.#max, max);
    this.#mean += gap * share;
    this.#variance = (squares + before * share * gap * gap) / (size - 1);
  }

  /**
   * Ends the sum, and gives its pairs. Unless only `addPairs` made it, the moments follow, as `sketchAt` wants
   * them. The next sum overwrites these numbers.
   */
  take(): Float64Array {
    const counts = this.#counts;
    const used = this.#used;
    const output = this.#output;
    let end = 0;

    for (let word = this.#firstWord, last = this.#lastWord; word <= last; word++) {
      for (let bits = used[word]!; bits !== 0; bits &= bits - 1) {
        const place = (word << 5) + 31 - Math.clz32(bits & -bits);
        output[end++] = place - LARGEST_KEY;
        output[end++] = counts[place]!;
        counts[place] = 0;
      }
      used[word] = 0;
    }

    if (this.#size > 0) {
      output[end++] = this.#min;
      output[end++] = this.#max;
      output[end++] = this.#mean;
      output[end++] = this.#variance;
    }
    this.#size = 0;
    this.#firstWord = PLACES;
    this.#lastWord = -1;
    return output.subarray(0, end);
  }
}

let sum: SketchSum | undefined;

/** This thread's one sum. Take what was added before anything else can run. */
export function sketchSum(): SketchSum {
  return (sum ??= new SketchSum());
}

export function sumOfPairs(all: readonly Float64Array[]): Float64Array {
  if (all.length === 1) return all[0]!;

  const total = sketchSum();
  for (const pairs of all) total.addPairs(pairs);
  return pooledCopy(total.take());
}

/** None of them may be empty. */
export function sumOfSketches(sketches: readonly SketchSnapshot[]): SketchSnapshot {
  const total = sketchSum();
  for (const sketch of sketches) total.add(sketch);

  const numbers = pooledCopy(total.take());
  return sketchAt(sketches[0]!.scale, numbers, 0, numbers.length) as SketchSnapshot;
}
