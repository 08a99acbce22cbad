// The SDK takes every bucket from the first in use to the last, as an array: for a usual timer some
// 3 KB, nearly all zeros. Those of 10,000 timers outlived V8's young generation, and moving them took
// longer than the rest of an export. So a large collection spells them out only as they are read.

import type { ExponentialHistogram } from '@opentelemetry/sdk-metrics';
import { SKETCH_KEY_BIAS } from '../../engine/merge.js';
import { lowerIndex } from '../exponential-buckets.js';

type Buckets = ExponentialHistogram['positive'];

/** The buckets on one side of zero: a stretch of a sketch's pairs of key and count. */
export interface Side {
  readonly pairs: Float64Array;
  readonly start: number;
  readonly end: number;
}

/** OpenTelemetry's index, which is one less than Prometheus'. */
function indexAt(pairs: Float64Array, at: number, scalesDown: number): number {
  return lowerIndex(Math.abs(pairs[at]!) - SKETCH_KEY_BIAS, scalesDown) - 1;
}

/** Below zero the magnitudes fall, so either end may have the lowest index. */
function offsetOf({ pairs, start, end }: Side, scalesDown: number): number {
  if (start === end) return 0;
  return Math.min(indexAt(pairs, start, scalesDown), indexAt(pairs, end - 2, scalesDown));
}

export function lengthOf({ pairs, start, end }: Side, scalesDown: number): number {
  if (start === end) return 0;
  return Math.abs(indexAt(pairs, end - 2, scalesDown) - indexAt(pairs, start, scalesDown)) + 1;
}

function countsOf(side: Side, scalesDown: number): number[] {
  const { pairs, start, end } = side;
  const offset = offsetOf(side, scalesDown);
  const counts = new Array<number>(lengthOf(side, scalesDown)).fill(0);

  for (let at = start; at < end; at += 2) {
    counts[indexAt(pairs, at, scalesDown) - offset]! += pairs[at + 1]!;
  }
  return counts;
}

/** A loop that names `bucketCounts` at each turn gets one array. */
let lastRead: DeferredBuckets | undefined;
let lastCounts: number[] = [];

/** Its `bucketCounts` is an own, enumerable accessor, so a copy or a JSON text of it has them. */
class DeferredBuckets implements Buckets {
  static readonly #accessor: PropertyDescriptor & ThisType<DeferredBuckets> = {
    configurable: true,
    enumerable: true,

    get(): number[] {
      return DeferredBuckets.#read(this);
    },

    set(value: number[]): void {
      Object.defineProperty(this, 'bucketCounts', { value, writable: true });
    },
  };

  offset: number;
  declare bucketCounts: number[];

  // Where the pairs are. A view of them would weigh as much as the rest of the point.
  readonly #buffer: ArrayBufferLike;
  readonly #byteOffset: number;
  readonly #length: number;
  readonly #scalesDown: number;

  constructor(side: Side, scalesDown: number) {
    this.offset = offsetOf(side, scalesDown);
    this.#buffer = side.pairs.buffer;
    this.#byteOffset = side.pairs.byteOffset + side.start * Float64Array.BYTES_PER_ELEMENT;
    this.#length = side.end - side.start;
    this.#scalesDown = scalesDown;
    Object.defineProperty(this, 'bucketCounts', DeferredBuckets.#accessor);
  }

  static #read(buckets: DeferredBuckets): number[] {
    if (lastRead !== buckets) {
      const pairs = new Float64Array(buckets.#buffer, buckets.#byteOffset, buckets.#length);
      lastCounts = countsOf({ pairs, start: 0, end: pairs.length }, buckets.#scalesDown);
      lastRead = buckets;
    }
    return lastCounts;
  }

  [Symbol.for('nodejs.util.inspect.custom')](): Buckets {
    return { ...this };
  }
}

/** Two megabytes of them, which the young generation holds with ease. */
const PLAIN_BUCKETS = 2 ** 18;

/** Makes the buckets of one collection. */
export class BucketMaker {
  readonly #none: Buckets = { offset: 0, bucketCounts: [] };
  #made = 0;

  make(side: Side, scalesDown: number): Buckets {
    const length = lengthOf(side, scalesDown);
    this.#made += length;

    if (this.#made <= PLAIN_BUCKETS) {
      return { offset: offsetOf(side, scalesDown), bucketCounts: countsOf(side, scalesDown) };
    }
    return length === 0 ? this.#none : new DeferredBuckets(side, scalesDown);
  }
}
