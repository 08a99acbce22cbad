// Building output as bytes. Joining strings and encoding them at the end took four times as long.

import { returnChunk, takeChunk } from '../engine/spare-chunks.js';

const WORD = 4;

/** The most bytes that UTF-8 takes for one UTF-16 unit. */
const BYTES_IN_UNIT = 3;
const DIGITS_IN_WORD = 10;
const ZERO = 0x30;

/** Some byte strings that are written again and again, laid out to be copied a word at a time. */
export class Pieces {
  /** For each piece its first word and its length in bytes. Then the pieces, each word-aligned. */
  readonly words: Int32Array;

  private constructor(words: Int32Array) {
    this.words = words;
  }

  static of(pieces: readonly (string | Uint8Array)[]): Pieces {
    const lengths = pieces.map((piece) => Buffer.byteLength(piece));
    let next = 2 * pieces.length;
    const size = lengths.reduce((words, length) => words + Math.ceil(length / WORD), next);

    // Small ones come from Node's pool, whose slices are aligned.
    const bytes = Buffer.allocUnsafe(size * WORD);
    const words = new Int32Array(bytes.buffer, bytes.byteOffset, size);

    pieces.forEach((piece, index) => {
      words[2 * index] = next;
      words[2 * index + 1] = lengths[index]!;
      if (typeof piece === 'string') bytes.write(piece, next * WORD);
      else bytes.set(piece, next * WORD);
      next += Math.ceil(lengths[index]! / WORD);
    });
    return new Pieces(words);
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

  piece({ words }: Pieces, index: number): void {
    this.words(words, words[2 * index]!, words[2 * index + 1]!);
  }

  /** The last word may run past `length` bytes. The next write, or `finish`, takes those away. */
  words(words: Int32Array, start: number, length: number): void {
    this.#reserve(length + WORD);

    const view = this.#view;
    const end = this.#length + length;
    for (let at = this.#length, word = start; at < end; at += WORD) {
      view.setInt32(at, words[word++]!, true);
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
