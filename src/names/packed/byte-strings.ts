// Tag keys as UTF-8, on their way into blocks, and their order.

import { BYTES_IN_UNIT } from '../../base/utf8.js';
import { WORD, WordBuffer, wordsIn } from './blocks.js';

const FEWEST_STRINGS = 16;

const NON_ASCII_BITS = 0x80808080 | 0;

function doubled(numbers: Int32Array): Int32Array {
  const larger = new Int32Array(2 * numbers.length);
  larger.set(numbers);
  return larger;
}

/** Strings one after another, each from the start of a word. */
export class ByteStrings extends WordBuffer {
  count = 0;
  /** In words. */
  starts: Int32Array;
  /** In bytes. */
  lengths: Int32Array;
  #end = 0;

  /** Growing costs more than the copying itself, so it takes a guess at how many will come. */
  constructor(expected = 0) {
    super();
    this.starts = new Int32Array(Math.max(expected, FEWEST_STRINGS));
    this.lengths = new Int32Array(this.starts.length);
  }

  addWords(source: Int32Array, start: number, length: number): void {
    const count = wordsIn(length);
    this.#makeRoom(count);

    const { words } = this;
    const end = this.#end;
    for (let word = 0; word < count; word++) words[end + word] = source[start + word]!;
    this.#close(length);
  }

  addString(text: string): void {
    this.#makeRoom(wordsIn(BYTES_IN_UNIT * text.length));
    this.#close(this.bytes.write(text, WORD * this.#end));
  }

  /** Negative if the string at `index` comes before the given one, and 0 if they are the same. */
  compare(index: number, words: Int32Array, start: number, length: number): number {
    const ownStart = this.starts[index]!;
    const ownLength = this.lengths[index]!;
    const count = wordsIn(Math.min(ownLength, length));

    for (let word = 0; word < count; word++) {
      const own = this.words[ownStart + word]!;
      const other = words[start + word]!;
      if (own !== other) return rankOf(own) < rankOf(other) ? -1 : 1;
    }
    return ownLength - length;
  }

  #makeRoom(words: number): void {
    if (this.count === this.starts.length) {
      this.starts = doubled(this.starts);
      this.lengths = doubled(this.lengths);
    }
    if (this.#end + words <= this.words.length) return;

    // `reserve` doubles what it is asked for. Memory that is never written costs nothing.
    const average = this.count > FEWEST_STRINGS ? this.#end / this.count : 0;
    this.reserve(Math.max(this.#end + words, Math.ceil(average * this.starts.length)));
  }

  #close(length: number): void {
    this.pad(WORD * this.#end + length);
    this.starts[this.count] = this.#end;
    this.lengths[this.count++] = length;
    this.#end += wordsIn(length);
  }
}

/**
 * JavaScript orders strings by UTF-16 units, which puts U+E000 to U+FFFF after the characters
 * beyond them. So their first bytes, 0xEE and 0xEF, rank above 0xF4, the highest in UTF-8.
 */
function rankOfByte(byte: number): number {
  return byte === 0xee || byte === 0xef ? byte + 0x10 : byte;
}

/** A number that orders words as their strings are ordered. */
export function rankOf(word: number): number {
  let first = word & 0xff;
  let second = (word >> 8) & 0xff;
  let third = (word >> 16) & 0xff;
  let fourth = word >>> 24;

  if ((word & NON_ASCII_BITS) !== 0) {
    first = rankOfByte(first);
    second = rankOfByte(second);
    third = rankOfByte(third);
    fourth = rankOfByte(fourth);
  }
  return ((first << 24) | (second << 16) | (third << 8) | fourth) >>> 0;
}
