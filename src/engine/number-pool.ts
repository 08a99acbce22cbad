// Short runs of numbers that a snapshot keeps. An ArrayBuffer for each was most of the collector's
// work in a large snapshot, so they share one, as Node's small Buffers do.

import { returnChunk, takeChunk } from './spare-chunks.js';

const BUFFER_LENGTH = 8192;

/** Up to so many numbers, a loop is quicker than making a view for `set`. */
const FEW_NUMBERS = 64;

export function copyNumbers(
  from: Float64Array,
  length: number,
  to: Float64Array,
  at: number,
): void {
  if (length > FEW_NUMBERS) to.set(from.subarray(0, length), at);
  else for (let index = 0; index < length; index++) to[at + index] = from[index]!;
}

export class NumberPool {
  /** The buffer that took the latest run. */
  buffer: Float64Array = new Float64Array(0);
  #used = 0;

  /** Copies the first `length` numbers into `buffer`, and returns where they start. */
  put(numbers: Float64Array, length = numbers.length): number {
    if (this.#used + length > this.buffer.length) {
      this.buffer = this.nextBuffer(length);
      this.#used = 0;
    }

    const start = this.#used;
    copyNumbers(numbers, length, this.buffer, start);
    this.#used += length;
    return start;
  }

  protected nextBuffer(length: number): Float64Array {
    return new Float64Array(length > BUFFER_LENGTH / 4 ? length : BUFFER_LENGTH);
  }
}

/** For a snapshot that only its taker sees, who knows when it is done with. */
export class BorrowedPool extends NumberPool {
  readonly #chunks: ArrayBuffer[] = [];

  /** Neither the pool nor anything that was read from it may be used afterwards. */
  giveBack(): void {
    this.#chunks.splice(0).forEach(returnChunk);
  }

  protected override nextBuffer(length: number): Float64Array {
    const chunk = takeChunk(length * Float64Array.BYTES_PER_ELEMENT);
    this.#chunks.push(chunk);
    return new Float64Array(
      chunk,
      0,
      Math.floor(chunk.byteLength / Float64Array.BYTES_PER_ELEMENT),
    );
  }
}

export const commonPool: NumberPool = new NumberPool();

/** A copy of the first `length` numbers. */
export function pooledCopy(numbers: Float64Array, length = numbers.length): Float64Array {
  const start = commonPool.put(numbers, length);
  return commonPool.buffer.subarray(start, start + length);
}
