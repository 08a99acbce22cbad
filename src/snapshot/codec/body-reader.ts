// Reads what body-writer.ts writes. No length is believed until the bytes are known to be there.

import { pooledCopy } from '../../engine/number-pool.js';
import { LARGEST_KEY } from '../../metrics/snapshots/sketch-snapshot.js';
import { DOUBLE_BYTES, LONGEST_VARINT, MORE } from './body-writer.js';
import { unreadable } from './frame.js';

const MOST_BUCKETS = 2 * LARGEST_KEY + 1;

/** Holds the sketch that is being read, and grows to the largest so far. */
let scratch = new Float64Array(0);

/** What sketches can be added to without being unpacked first. */
export interface BucketTable {
  addBucket(key: number, count: number): void;
  /** Follows the buckets of each sketch, with its least and greatest key. */
  noteRange(first: number, last: number): void;
}

/** Whether each of four bytes is from 1 to 127, and so a whole varint that is not 0. */
function areSmallVarints(word: number): boolean {
  return ((word | ((word - 0x01010101) | 0)) & 0x80808080) === 0;
}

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
    const start = this.#at;
    this.skipSketch();
    this.#at = start;

    const length = 2 * this.varint();
    if (length > scratch.length) scratch = new Float64Array(2 * length);

    for (let at = 0, key = 0; at < length; at += 2) {
      scratch[at] = key = at === 0 ? this.#firstKey() : key + this.varint();
      scratch[at + 1] = this.varint();
    }
    return pooledCopy(scratch, length);
  }

  /** Gives each bucket of a sketch that has been checked to `table`, and returns their total count. */
  addSketchTo(table: BucketTable): number {
    const buckets = this.varint();
    if (buckets === 0) return 0;

    const first = this.#firstKey() | 0;
    let size = this.varint();
    table.addBucket(first, size);

    const bytes = this.#bytes;
    let at = this.#at;
    let key = first;
    for (let left = buckets - 1; left > 0; left--) {
      const step = bytes[at]!;
      const count = bytes[at + 1]!;
      if ((step | count) < MORE) {
        at += 2;
        table.addBucket((key = (key + step) | 0), count);
        size += count;
      } else {
        this.#at = at;
        key = (key + this.varint()) | 0;
        const large = this.varint();
        at = this.#at;
        table.addBucket(key, large);
        size += large;
      }
    }

    this.#at = at;
    table.noteRange(first, key);
    return size;
  }

  #firstKey(): number {
    const folded = this.varint();
    return folded % 2 === 0 ? folded / 2 : -(folded + 1) / 2;
  }

  /** Checks a sketch and passes over it. Most buckets are two bytes, and two such are one word. */
  skipSketch(): void {
    const buckets = this.varint();
    this.check(buckets <= MOST_BUCKETS, 'the size of a sketch');
    if (buckets === 0) return;

    let key = this.#firstKey();
    let isValid = this.varint() > 0 && key >= -LARGEST_KEY;

    const view = this.#view;
    const lastWord = this.#bytes.length - 4;
    for (let left = buckets - 1; left > 0; left--) {
      let at = this.#at;
      let steps = 0;
      for (; left > 2 && at <= lastWord; left -= 2, at += 4) {
        const word = view.getInt32(at, true);
        if (!areSmallVarints(word)) break;
        steps = (steps + (word & 0xff) + ((word >> 16) & 0xff)) | 0;
      }

      this.#at = at;
      const step = this.varint();
      isValid = this.varint() > 0 && step > 0 && isValid;
      key += steps + step;
    }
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
    if (start + length > this.#bytes.length) this.check(false, 'more of the body');
    this.#at = start + length;
    return start;
  }
}
