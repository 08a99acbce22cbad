// Protocol buffers on the wire: as much of it as the exposition format and OTLP use.

const VARINT = 0;
const FIXED_64 = 1;
const DELIMITED = 2;

const LONGEST_VARINT = 10;
const DOUBLE_BYTES = 8;
const WORD = 4;
const WORD_RANGE = 2 ** 32;
const FEWEST_BYTES = 256;
const MORE = 0x80;

export function varintBytes(value: number): number {
  let bytes = 1;
  for (let limit = MORE; value >= limit; limit *= MORE) bytes++;
  return bytes;
}

/** Returns where it ends. It divides, since a shift would cut the value to 32 bits. */
export function putVarint(bytes: Buffer, start: number, value: number): number {
  let at = start;
  let rest = value;
  for (; rest >= MORE; rest = Math.floor(rest / MORE)) bytes[at++] = rest | MORE;

  bytes[at] = rest;
  return at + 1;
}

/** Begins a field of `length` bytes, and returns where those go. */
export function putHeader(bytes: Buffer, start: number, field: number, length: number): number {
  return putVarint(bytes, putVarint(bytes, start, (field << 3) | DELIMITED), length);
}

/** The last finished writer's buffer, until it is collected, and how much of it was used. */
let spare: { readonly bytes: WeakRef<Buffer>; readonly length: number } | undefined;

function takeBytes(): Buffer {
  const bytes = spare?.bytes.deref() ?? Buffer.allocUnsafe(FEWEST_BYTES + (spare?.length ?? 0));
  spare = undefined;
  return bytes;
}

/** Writes fields in order. A message's length goes before it, so it is filled in by `close`. */
export class MessageWriter {
  #bytes = takeBytes();
  #view = new DataView(this.#bytes.buffer, this.#bytes.byteOffset);
  #length = 0;

  /** How many bytes are written. */
  get length(): number {
    return this.#length;
  }

  /** A whole number from 0 to 2^53. */
  unsigned(field: number, value: number): void {
    this.#tag(field, VARINT);
    this.#varint(value);
  }

  signed(field: number, value: number): void {
    this.#tag(field, VARINT);
    this.packedSigned(value);
  }

  /** One element of a packed field that is open. */
  packedSigned(value: number): void {
    this.#varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  packedUnsigned(value: number): void {
    this.#varint(value);
  }

  /** An `int64`, which is in two's complement. */
  integer(field: number, value: number): void {
    if (value >= 0) return this.unsigned(field, value);

    this.#tag(field, VARINT);
    this.#reserve(LONGEST_VARINT);
    let rest = BigInt.asUintN(64, BigInt(value));
    for (; rest >= MORE; rest >>= 7n) this.#bytes[this.#length++] = Number(rest & 0xffn) | MORE;
    this.#bytes[this.#length++] = Number(rest);
  }

  /** A `fixed64` or an `sfixed64`. Without `field` it is an element of a packed field. */
  fixed(field: number | undefined, value: number): void {
    this.words(field, value, Math.floor(value / WORD_RANGE));
  }

  /** The same from its two words, each of which is taken modulo 2^32. */
  words(field: number | undefined, low: number, high: number): void {
    if (field !== undefined) this.#tag(field, FIXED_64);
    this.#reserve(2 * WORD);
    this.#view.setInt32(this.#length, low, true);
    this.#view.setInt32(this.#length + WORD, high, true);
    this.#length += 2 * WORD;
  }

  double(field: number | undefined, value: number): void {
    if (field !== undefined) this.#tag(field, FIXED_64);
    this.#reserve(DOUBLE_BYTES);
    this.#view.setFloat64(this.#length, value, true);
    this.#length += DOUBLE_BYTES;
  }

  text(field: number, text: string, encoding: 'utf8' | 'hex' = 'utf8'): void {
    const length = Buffer.byteLength(text, encoding);
    this.#tag(field, DELIMITED);
    this.#varint(length);
    this.#reserve(length);
    this.#length += this.#bytes.write(text, this.#length, encoding);
  }

  /** Fields that were encoded earlier. */
  encoded(words: Int32Array, length: number): void {
    this.#reserve(length + WORD);

    const end = this.#length + length;
    for (let at = this.#length, word = 0; at < end; at += WORD) {
      this.#view.setInt32(at, words[word++]!, true);
    }
    this.#length = end;
  }

  /** The same from bytes. */
  raw(bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  /** Takes back what was written since `length` had this value. */
  truncate(length: number): void {
    this.#length = length;
  }

  /** Begins a message or a packed field, or without `field` a message of a stream. */
  open(field?: number): number {
    if (field !== undefined) this.#tag(field, DELIMITED);
    this.#reserve(1);
    return ++this.#length;
  }

  /** Takes what `open` returned. One byte was kept for the length, so a long message moves up. */
  close(start: number): void {
    const length = this.#length - start;
    if (length < MORE) return void (this.#bytes[start - 1] = length);

    const shift = varintBytes(length) - 1;
    this.#reserve(shift);
    this.#bytes.copyWithin(start + shift, start, this.#length);
    this.#length += shift;
    putVarint(this.#bytes, start - 1, length);
  }

  /** A copy of what was written. The writer is then empty. */
  take(): Buffer {
    const output = Buffer.allocUnsafe(this.#length);
    this.#bytes.copy(output, 0, 0, this.#length);
    this.#length = 0;
    return output;
  }

  /** As `take`, but the writer is of no use afterwards. */
  finish(): Buffer {
    spare = { bytes: new WeakRef(this.#bytes), length: this.#length };
    return this.take();
  }

  #tag(field: number, wireType: number): void {
    this.#varint((field << 3) | wireType);
  }

  #varint(value: number): void {
    this.#reserve(LONGEST_VARINT);
    if (value < MORE) this.#bytes[this.#length++] = value;
    else this.#length = putVarint(this.#bytes, this.#length, value);
  }

  #reserve(bytes: number): void {
    if (this.#length + bytes <= this.#bytes.length) return;

    const larger = Buffer.allocUnsafe(2 * (this.#length + bytes));
    this.#bytes.copy(larger, 0, 0, this.#length);
    this.#bytes = larger;
    this.#view = new DataView(larger.buffer, larger.byteOffset);
  }
}
