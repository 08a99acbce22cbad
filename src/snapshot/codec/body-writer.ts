// The four kinds of item in the body of a serialised snapshot. body-reader.ts is the other half.

export const DOUBLE_BYTES = 8;

/** A varint takes seven bits a byte, lowest first. This bit says that another byte follows. */
export const MORE = 0x80;

/** Enough for 2^53. */
export const LONGEST_VARINT = 8;

const SPARE_BYTES = 16 * 1024;

/** Gives the offset after it. */
function putVarint(bytes: Buffer, start: number, value: number): number {
  let at = start;
  let rest = Math.min(value, Number.MAX_SAFE_INTEGER);
  for (; rest >= MORE; rest = Math.floor(rest / MORE)) bytes[at++] = MORE | (rest % MORE);
  bytes[at] = rest;
  return at + 1;
}

export class BodyWriter {
  #bytes: Buffer;
  #view: DataView;
  #length = 0;

  constructor(expectedBytes: number) {
    this.#bytes = Buffer.allocUnsafeSlow(expectedBytes + SPARE_BYTES);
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
    this.#length = putVarint(this.#bytes, this.#length, value);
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
    if (pairs.length === 0) return;

    const first = pairs[0]!;
    this.varint(first < 0 ? -2 * first - 1 : 2 * first);
    this.varint(pairs[1]!);

    this.#reserve(LONGEST_VARINT * pairs.length);
    const bytes = this.#bytes;
    let end = this.#length;
    for (let at = 2; at < pairs.length; at += 2) {
      const step = pairs[at]! - pairs[at - 2]!;
      const count = pairs[at + 1]!;
      if (step < MORE && count < MORE) {
        bytes[end] = step;
        bytes[end + 1] = count;
        end += 2;
      } else end = putVarint(bytes, putVarint(bytes, end, step), count);
    }
    this.#length = end;
  }

  #reserve(length: number): void {
    if (this.#length + length <= this.#bytes.length) return;

    const larger = Buffer.allocUnsafeSlow(2 * (this.#length + length));
    larger.set(this.written);
    this.#bytes = larger;
    this.#view = new DataView(larger.buffer);
  }
}
