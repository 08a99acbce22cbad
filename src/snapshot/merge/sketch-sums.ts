// Adds any number of sketches in one table with a place for every key. Merging sorted lists instead
// takes a branch for each bucket that the processor cannot predict.

import { pooledCopy } from '../../engine/number-pool.js';
import { momentsOf } from '../../metrics/snapshots/arithmetic.js';
import { sketchAt } from '../../metrics/snapshots/read.js';
import { LARGEST_KEY, type SketchSnapshot } from '../../metrics/snapshots/sketch-snapshot.js';

const PLACES = 2 * LARGEST_KEY + 1;

/** The least, the greatest, the mean and the variance follow a sketch's pairs. */
const MOMENTS = 4;

/** One sum at a time. The system gives memory only to the few parts of the table that are used. */
class SketchSum {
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

  addPairs(pairs: Float64Array): void {
    const { length } = pairs;
    if (length === 0) return;

    const counts = this.#counts;
    const used = this.#used;
    for (let at = 0; at < length; at += 2) {
      const place = (pairs[at]! | 0) + LARGEST_KEY;
      counts[place]! += pairs[at + 1]!;
      used[place >> 5]! |= 1 << place;
    }
    this.#firstWord = Math.min(this.#firstWord, (pairs[0]! + LARGEST_KEY) >> 5);
    this.#lastWord = Math.max(this.#lastWord, (pairs[length - 2]! + LARGEST_KEY) >> 5);
  }

  /** The sketch must not be empty. The variance follows Chan, Golub and LeVeque. */
  add(sketch: SketchSnapshot): void {
    const { min, max, mean, variance } = momentsOf(sketch);
    const before = this.#size;
    const added = sketch.size();
    const size = (this.#size = before + added);
    this.addPairs(sketch.pairs);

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
   * Ends the sum, and gives its pairs. If `add` made it, the moments follow, as `sketchAt` wants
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
