// Building output as bytes. Joining strings and encoding them at the end took four times as long.

import { BYTES_IN_UNIT } from '../base/utf8.js';
import { returnChunk, takeChunk } from '../engine/spare-chunks.js';

/**
 * Text is copied eight bytes at a time, as floats. Only a NaN could change on the way, and UTF-8
 * never spells one: that takes a byte 0xFF, or a 0x7F after a byte that begins a character.
 */
const DOUBLE = 8;

const DIGITS_IN_WORD = 10;
const ZERO = 0x30;

/** Some strings that are written again and again, as UTF-8. */
export class Pieces {
  /** For each piece its first index and its length in bytes. Then the pieces, padded with zeros. */
  readonly doubles: Float64Array;

  constructor(pieces: readonly string[]) {
    const lengths = pieces.map((piece) => Buffer.byteLength(piece));
    let next = 2 * pieces.length;
    const size = lengths.reduce((sum, length) => sum + Math.ceil(length / DOUBLE), next);

    // Small ones come from Node's pool, whose slices are aligned.
    const bytes = Buffer.allocUnsafe(size * DOUBLE).fill(0);
    this.doubles = new Float64Array(bytes.buffer, bytes.byteOffset, size);

    pieces.forEach((piece, index) => {
      this.doubles.set([next, lengths[index]!], 2 * index);
      bytes.write(piece, next * DOUBLE);
      next += Math.ceil(lengths[index]! / DOUBLE);
    });
  }
}

export class ByteSink {
  readonly #full: Buffer<ArrayBuffer>[] = [];
  #chunk = Buffer.from(takeChunk(0));
  #view = new DataView(this.#chunk.buffer);
  #capacity = this.#chunk.length;
  #length = 0;

  byte(value: number): void {
    this.#reserve(1);
    this.#view.setUint8(this.#length++, value);
  }

  text(text: string): void {
    this.#reserve(BYTES_IN_UNIT * text.length);
    this.#length += this.#chunk.write(text, this.#length);
  }

  /** For a few characters, this loop is quicker than a call into Node. */
  ascii(text: string): void {
    this.#reserve(text.length);
    for (let at = 0; at < text.length; at++) this.#chunk[this.#length++] = text.charCodeAt(at);
  }

  /** A whole number below 2^32, in decimal. */
  digits(value: number): void {
    this.#reserve(DIGITS_IN_WORD);

    let end = this.#length + 1;
    for (let power = 10; power <= value; power *= 10) end++;

    const view = this.#view;
    let rest = value >>> 0;
    for (let at = end - 1; at >= this.#length; at--) {
      const higher = (rest / 10) >>> 0;
      view.setUint8(at, ZERO + rest - 10 * higher);
      rest = higher;
    }
    this.#length = end;
  }

  piece({ doubles }: Pieces, index: number): void {
    this.utf8(doubles, doubles[2 * index]! | 0, doubles[2 * index + 1]! | 0);
  }

  /** The last float may run past `length` bytes. The next write, or `finish`, takes those away. */
  utf8(doubles: Float64Array, start: number, length: number): void {
    this.#reserve(length + DOUBLE);

    const view = this.#view;
    const end = this.#length + length;
    for (let at = this.#length, index = start; at < end; at += DOUBLE) {
      view.setFloat64(at, doubles[index++]!, true);
    }
    this.#length = end;
  }

  /** The sink is of no use afterwards. */
  finish(): Buffer {
    const chunks = [...this.#full, this.#chunk.subarray(0, this.#length)];
    const output = Buffer.concat(chunks);

    for (const { buffer } of chunks) returnChunk(buffer);
    return output;
  }

  /** The same as a string. No write spans two chunks, so each can be decoded by itself. */
  finishText(): string {
    let text = '';
    for (const chunk of [...this.#full, this.#chunk.subarray(0, this.#length)]) {
      text += chunk.toString();
      returnChunk(chunk.buffer);
    }
    return text;
  }

  #reserve(bytes: number): void {
    if (this.#length + bytes > this.#capacity) this.#nextChunk(bytes);
  }

  #nextChunk(bytes: number): void {
    this.#full.push(this.#chunk.subarray(0, this.#length));
    this.#chunk = Buffer.from(takeChunk(bytes));
    this.#capacity = this.#chunk.length;
    this.#view = new DataView(this.#chunk.buffer);
    this.#length = 0;
  }
}
