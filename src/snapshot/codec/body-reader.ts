// Reads what body-writer.ts writes. No length is believed until the bytes are known to be there.

import { SKETCH_KEY_BIAS } from '../../engine/merge.js';
import { pooledCopy } from '../../engine/number-pool.js';
import { SKETCH_SCALE } from '../../metrics/snapshots/sketch-snapshot.js';
import { DOUBLE_BYTES, LONGEST_VARINT, MORE } from './body-writer.js';
import { unreadable } from './frame.js';

const LARGEST_KEY = SKETCH_KEY_BIAS + (1024 << SKETCH_SCALE);
const MOST_BUCKETS = 2 * LARGEST_KEY + 1;

/** Holds the sketch that is being read, and grows to the largest so far. */
let scratch = new Float64Array(0);

export class BodyReader {
  readonly #bytes: Buffer;
  readonly #view: DataView;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get isAtEnd(): boolean {
    return this.#at === this.#bytes.length;
  }

  check(holds: boolean, expected: string): void {
    if (!holds) throw unreadable(`it is damaged: expected ${expected} by byte ${this.#at}`);
  }

  double(): number {
    return this.#view.getFloat64(this.#take(DOUBLE_BYTES));
  }

  finite(least = -Infinity, most = Infinity): number {
    const value = this.double();
    this.check(Number.isFinite(value) && value >= least && value <= most, 'a number in range');
    return value;
  }

  varint(): number {
    const first = this.#bytes[this.#take(1)]!;
    return first < MORE ? first : this.#longVarint(first);
  }

  list<T>(length: number, read: () => T): T[] {
    const items: T[] = [];
    while (items.length < length) items.push(read());
    return items;
  }

  string(): string {
    const start = this.#take(this.varint());
    return this.#bytes.toString('utf8', start, this.#at);
  }

  sketch(): Float64Array {
    const length = this.skipSketch();
    return pooledCopy(scratch, length);
  }

  /** Reads a sketch into `scratch` without keeping a copy, and gives how many numbers it has. */
  skipSketch(): number {
    const length = 2 * this.varint();
    this.check(length <= 2 * MOST_BUCKETS, 'the size of a sketch');
    if (length > scratch.length) scratch = new Float64Array(2 * length);

    const pairs = scratch;
    let key = 0;
    for (let at = 0; at < length; at += 2) {
      const step = this.varint();
      const count = this.varint();
      if (at > 0) key += step;
      else key = step % 2 === 0 ? step / 2 : -(step + 1) / 2;

      const fits = count > 0 && (step > 0 || at === 0) && Math.abs(key) <= LARGEST_KEY;
      this.check(fits, 'a bucket of a sketch');
      pairs[at] = key;
      pairs[at + 1] = count;
    }
    return length;
  }

  #longVarint(first: number): number {
    let value = first - MORE;
    let byte = first;

    for (let length = 1, unit = MORE; byte >= MORE; length++, unit *= MORE) {
      byte = this.#bytes[this.#take(1)]!;
      value += (byte % MORE) * unit;
      this.check(length < LONGEST_VARINT && value <= Number.MAX_SAFE_INTEGER, 'a whole number');
    }
    return value;
  }

  /** Passes over some bytes, and gives the offset of the first. */
  #take(length: number): number {
    const start = this.#at;
    this.check(start + length <= this.#bytes.length, 'more of the body');
    this.#at = start + length;
    return start;
  }
}
