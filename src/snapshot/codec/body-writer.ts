// The four kinds of item in the body of a serialised snapshot. body-reader.ts is the other half.

export const DOUBLE_BYTES = 8;

/** A varint takes seven bits a byte, lowest first. This bit says that another byte follows. */
export const MORE = 0x80;

/** Enough for 2^53. */
export const LONGEST_VARINT = 8;

const FIRST_ROOM_FOR_VALUES = 16 * 1024;

export class BodyWriter {
  #bytes: Buffer;
  #view: DataView;
  #length = 0;

  constructor(outlineBytes: number) {
    this.#bytes = Buffer.allocUnsafeSlow(outlineBytes + FIRST_ROOM_FOR_VALUES);
    this.#view = new DataView(this.#bytes.buffer);
  }

  get written(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  double(value: number): void {
    this.#reserve(DOUBLE_BYTES);
    this.#view.setFloat64(this.#length, value);
    this.#length += DOUBLE_BYTES;
  }

  doubles(values: readonly number[]): void {
    this.#reserve(DOUBLE_BYTES * values.length);

    const view = this.#view;
    const start = this.#length;
    for (let at = 0; at < values.length; at++) {
      view.setFloat64(start + DOUBLE_BYTES * at, values[at]!);
    }
    this.#length = start + DOUBLE_BYTES * values.length;
  }

  varint(value: number): void {
    this.#reserve(LONGEST_VARINT);

    let rest = Math.min(value, Number.MAX_SAFE_INTEGER);
    for (; rest >= MORE; rest = Math.floor(rest / MORE)) {
      this.#bytes[this.#length++] = MORE | (rest % MORE);
    }
    this.#bytes[this.#length++] = rest;
  }

  json(value: unknown): void {
    this.encodedJson(Buffer.from(JSON.stringify(value)));
  }

  encodedJson(bytes: Buffer): void {
    this.varint(bytes.length);
    this.#reserve(bytes.length);
    this.#length += bytes.copy(this.#bytes, this.#length);
  }

  /** Neighbouring buckets have neighbouring keys, so most take two bytes. */
  sketch(pairs: Float64Array): void {
    this.varint(pairs.length / 2);

    for (let at = 0; at < pairs.length; at += 2) {
      const key = pairs[at]!;
      if (at === 0) this.varint(key < 0 ? -2 * key - 1 : 2 * key);
      else this.varint(key - pairs[at - 2]!);
      this.varint(pairs[at + 1]!);
    }
  }

  #reserve(length: number): void {
    if (this.#length + length <= this.#bytes.length) return;

    const larger = Buffer.allocUnsafeSlow(2 * (this.#length + length));
    larger.set(this.written);
    this.#bytes = larger;
    this.#view = new DataView(larger.buffer);
  }
}
