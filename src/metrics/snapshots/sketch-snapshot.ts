import { type Moments, SKETCH_KEY_BIAS } from '../../engine/merge.js';
import { Snapshot } from './snapshot.js';

/** A sketch has 2^6 buckets in each power of two. */
export const SKETCH_SCALE = 6;

/** That of the largest double. The least key is its negative. */
export const LARGEST_KEY: number = SKETCH_KEY_BIAS + (1024 << SKETCH_SCALE);

/** `getValues()` returns at most this many, evenly spaced by rank. */
const MOST_VALUES = 2 ** 17;

/** The geometric middle of a bucket, which is within 0.55% of all that the bucket holds. */
function computeMiddle(key: number): number {
  const index = Math.abs(key) - SKETCH_KEY_BIAS;
  return key === 0 ? 0 : Math.sign(key) * 2 ** ((index - 0.5) / 2 ** SKETCH_SCALE);
}

/** Keys beside their middles, for 16 powers of two. Raising to a power is slow, and keys recur. */
const CACHED_MIDDLES = 1024;
const middles = new Float64Array(2 * CACHED_MIDDLES);

function middleOf(key: number): number {
  const at = 2 * (key & (CACHED_MIDDLES - 1));
  if (middles[at] !== key) {
    middles[at] = key;
    middles[at + 1] = computeMiddle(key);
  }
  return middles[at + 1]!;
}

/** The buckets of a sketch. Where the exact moments are not known, the buckets stand in for them. */
export class SketchSnapshot extends Snapshot {
  /** A key and a count for each bucket in use, in rising order of value. Never written to. */
  readonly pairs: Float64Array;

  /** What the values were multiplied by before they were counted. */
  readonly scale: number;

  readonly #size: number = 0;
  readonly #min: number = 0;
  readonly #max: number = 0;
  readonly #mean: number;
  readonly #variance: number;

  /** The bucket of the last quantile, and the count before it. Formats ask in rising order. */
  #lastIndex = 0;
  #countBefore = 0;

  constructor(pairs: Float64Array, scale: number, moments: Partial<Moments> = {}) {
    super();
    this.pairs = pairs;
    this.scale = scale;
    this.#mean = moments.mean ?? NaN;
    this.#variance = moments.variance ?? NaN;
    if (pairs.length === 0) return;

    let size = 0;
    for (let index = 1; index < pairs.length; index += 2) size += pairs[index]!;
    this.#size = size;

    const { min = NaN, max = NaN } = moments;
    this.#min = min <= max ? min : middleOf(pairs[0]!) / scale;
    this.#max = min <= max ? max : middleOf(pairs.at(-2)!) / scale;
  }

  size(): number {
    return this.#size;
  }

  getMin(): number {
    return this.#min;
  }

  getMax(): number {
    return this.#max;
  }

  getMean(): number {
    const mean = this.#mean;
    return this.#clamp(Number.isFinite(mean) ? mean : this.#average((value) => value));
  }

  getStdDev(): number {
    const size = this.#size;
    if (size < 2) return 0;

    const variance = this.#variance;
    if (Number.isFinite(variance)) return Math.sqrt(variance);

    // In units of the largest magnitude, since squares of huge values overflow.
    const unit = Math.max(-this.#min, this.#max) || 1;
    const mean = this.getMean() / unit;
    const squares = this.#average((value) => (value / unit - mean) ** 2);
    return Math.sqrt((squares * size) / (size - 1)) * unit;
  }

  getValues(): number[] {
    const length = Math.min(this.#size, MOST_VALUES);
    const values: number[] = [];

    let index = -2;
    let reached = 0;
    for (let step = 0; step < length; step++) {
      const rank = 1 + Math.round((step * (this.#size - 1)) / (length - 1 || 1));
      while (reached < rank) reached += this.pairs[(index += 2) + 1]!;
      values.push(this.#valueOfRank(rank, index));
    }
    return values;
  }

  protected valueAt(quantile: number): number {
    const rank = Math.max(1, Math.ceil(quantile * this.#size));

    const { pairs } = this;
    const goesOn = this.#countBefore < rank;
    let index = goesOn ? this.#lastIndex : 0;
    let before = goesOn ? this.#countBefore : 0;
    for (; before + pairs[index + 1]! < rank; index += 2) before += pairs[index + 1]!;

    this.#lastIndex = index;
    this.#countBefore = before;
    return this.#valueOfRank(rank, index);
  }

  #valueOfRank(rank: number, index: number): number {
    if (rank === 1) return this.#min;
    return rank === this.#size ? this.#max : this.#valueOfBucket(index);
  }

  #valueOfBucket(index: number): number {
    return this.#clamp(middleOf(this.pairs[index]!) / this.scale);
  }

  #clamp(value: number): number {
    return Math.min(this.#max, Math.max(this.#min, value));
  }

  #average(term: (value: number) => number): number {
    let average = 0;
    for (let index = 0; index < this.pairs.length; index += 2) {
      average += term(this.#valueOfBucket(index)) * (this.pairs[index + 1]! / this.#size);
    }
    return average;
  }
}
