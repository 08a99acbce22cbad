// A sketch's buckets at the scale of a scrape. One object serves row after row, since arrays for
// each row were more than half of the scrape's garbage.

import { SKETCH_KEY_BIAS } from '../../engine/merge.js';
import { SKETCH_SCALE } from '../../metrics/snapshots/sketch-snapshot.js';
import {
  endOfNegatives,
  lowerIndex,
  LOWEST_SCALE,
  type Resolution,
} from '../exponential-buckets.js';

const ZERO_OCTAVE = -128;

/**
 * Magnitudes up to this count as zeros, as in the Go client. It must be above 0: Prometheus 2.42
 * would take a series that has no values yet for a classic histogram, and with it its whole family.
 */
export const ZERO_THRESHOLD = 2 ** ZERO_OCTAVE;

const LAST_ZERO_KEY = SKETCH_KEY_BIAS + (ZERO_OCTAVE << SKETCH_SCALE);

/** A span takes six bytes, and an empty bucket within one about one. */
export const WIDEST_BRIDGED_GAP = 4;

/** The buckets in use on one side of zero, by rising index. */
export class BucketSide {
  /** What the arrays hold beyond this is left from other rows. */
  length = 0;
  readonly indexes: number[] = [];
  readonly counts: number[] = [];

  add(index: number, count: number): void {
    const { length } = this;
    if (length > 0 && this.indexes[length - 1] === index) {
      this.counts[length - 1]! += count;
    } else {
      this.indexes[length] = index;
      this.counts[length] = count;
      this.length++;
    }
  }

  /** How many empty buckets lie just before the one at a position. */
  gapBefore(at: number): number {
    const { indexes, length } = this;
    return at === 0 || at === length ? Infinity : indexes[at]! - indexes[at - 1]! - 1;
  }

  /** With the empty buckets inside a span, which Prometheus stores and counts against its limit. */
  storedLength(): number {
    let stored = this.length;
    for (let at = 1; at < this.length; at++) {
      const gap = this.gapBefore(at);
      if (gap <= WIDEST_BRIDGED_GAP) stored += gap;
    }
    return stored;
  }

  /** Joins the buckets in pairs, in place. */
  lowerScale(): void {
    const { length } = this;
    this.length = 0;
    for (let at = 0; at < length; at++) {
      this.add(lowerIndex(this.indexes[at]!, 1), this.counts[at]!);
    }
  }
}

export class SparseBuckets {
  /** Of the row that was loaded. */
  scale = 0;
  readonly negative = new BucketSide();
  readonly positive = new BucketSide();
  /** Of all buckets, so that it agrees with them even while threads record. */
  count = 0;
  zeroCount = 0;

  readonly #resolution: Resolution;

  constructor(resolution: Resolution) {
    this.#resolution = resolution;
  }

  /** Takes a sketch's pairs of key and count, in place of the last. */
  load(pairs: Float64Array): this {
    this.scale = this.#resolution.scale;
    this.count = this.zeroCount = this.negative.length = this.positive.length = 0;

    // The pairs rise by value, so below zero their magnitudes fall.
    const zeroAt = endOfNegatives(pairs);
    for (let at = zeroAt - 2; at >= 0; at -= 2) {
      this.#add(this.negative, -pairs[at]!, pairs[at + 1]!);
    }
    for (let at = zeroAt; at < pairs.length; at += 2) {
      this.#add(this.positive, pairs[at]!, pairs[at + 1]!);
    }

    while (this.scale > LOWEST_SCALE && this.#hasTooMany()) {
      this.negative.lowerScale();
      this.positive.lowerScale();
      this.scale--;
    }
    return this;
  }

  #hasTooMany(): boolean {
    const { maxBuckets } = this.#resolution;
    if (maxBuckets === Infinity) return false;
    return this.negative.storedLength() + this.positive.storedLength() > maxBuckets;
  }

  #add(side: BucketSide, key: number, count: number): void {
    this.count += count;
    if (key <= LAST_ZERO_KEY) this.zeroCount += count;
    else side.add(lowerIndex(key - SKETCH_KEY_BIAS, SKETCH_SCALE - this.scale), count);
  }
}
