// Reads what body-writer.ts writes. No length is believed until the bytes are known to be there.

import { pooledCopy } from '../../engine/number-pool.js';
import { LARGEST_KEY } from '../../metrics/snapshots/sketch-snapshot.js';
import { DOUBLE_BYTES, LONGEST_VARINT, MORE } from './body-writer.js';
import { unreadable } from './frame.js';

const MOST_BUCKETS = 2 * LARGEST_KEY + 1;

/** Holds the sketch that is being read, and grows to the largest so far. */
let scratch = new Float64Array(0);

export class BodyReader {
  readonly #bytes: Buffer;
  readonly #view: DataView;
  #at: number;

  constructor(bytes: Buffer, start = 0) {
    this.#at = start;
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get offset(): number {
    return this.#at;
  }

  /** The offset must be one that this reader has been at. */
  seek(offset: number): void {
    this.#at = offset;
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

  doubles(length: number): number[] {
    const view = this.#view;
    const start = this.#take(DOUBLE_BYTES * length);
    const values = new Array<number>(length);
    for (let at = 0; at < length; at++) values[at] = view.getFloat64(start + DOUBLE_BYTES * at);
    return values;
  }

  /** Passes over so many bytes if all are 0, and says whether they were. */
  skipZeros(length: number): boolean {
    const bytes = this.#bytes;
    const end = this.#at + length;
    for (let at = this.#at; at < end; at++) if (bytes[at] !== 0) return false;
    this.#at = end;
    return true;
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

  skip(length: number): void {
    this.#take(length);
  }

  string(): string {
    const start = this.#take(this.varint());
    return this.#bytes.toString('utf8', start, this.#at);
  }

  sketch(): Float64Array {
    return pooledCopy(this.peekSketch());
  }

  /** The next sketch to be read overwrites it. */
  peekSketch(): Float64Array {
    const length = this.#sketchLength();
    if (length > scratch.length) scratch = new Float64Array(2 * length);

    this.#readBuckets(length, scratch);
    return scratch.subarray(0, length);
  }

  skipSketch(): void {
    this.#readBuckets(this.#sketchLength(), undefined);
  }

  #sketchLength(): number {
    const buckets = this.varint();
    this.check(buckets <= MOST_BUCKETS, 'the size of a sketch');
    return 2 * buckets;
  }

  /** Most buckets are two bytes, and a loop that makes no call for those is three times as fast. */
  #readBuckets(length: number, pairs: Float64Array | undefined): void {
    if (length === 0) return;

    const bytes = this.#bytes;
    const first = this.varint();
    let key = first % 2 === 0 ? first / 2 : -(first + 1) / 2;
    let count = this.varint();
    let isValid = count > 0 && key >= -LARGEST_KEY;
    let at = this.#at;

    for (let index = 0; ;) {
      if (pairs) {
        pairs[index] = key;
        pairs[index + 1] = count;
      }
      if ((index += 2) === length) break;

      let step = bytes[at] ?? 0;
      count = bytes[at + 1] ?? 0;
      if (step > 0 && count > 0 && (step | count) < MORE) {
        at += 2;
      } else {
        this.#at = at;
        step = this.varint();
        count = this.varint();
        isValid &&= step > 0 && count > 0;
        at = this.#at;
      }
      key += step;
    }

    this.#at = at;
    this.check(isValid && key <= LARGEST_KEY, 'a bucket of a sketch');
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
