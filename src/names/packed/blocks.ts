// Sorted byte strings, front-coded in blocks as in a LevelDB table: a string stores only what
// follows the part that it shares with the one before it. The tags of neighbouring series are
// nearly alike, so one takes about 15 bytes here and 80 as a JavaScript string.
//
//   ┌────────────────────────────────┬────────────────────┐
//   │ length << 8 | words in common  │ the other words …  │  and so on for each row
//   └────────────────────────────────┴────────────────────┘
//
// Strings are padded with zeros to whole 32-bit words, and are copied and compared by the word.
// A block never changes, so a list that changes shares most of its blocks with the list before.

export const WORD = 4;

const LENGTH_SHIFT = 8;
const MOST_SHARED_WORDS = (1 << LENGTH_SHIFT) - 1;

export interface Block {
  readonly rows: number;
  readonly words: Int32Array;
}

export function wordsIn(bytes: number): number {
  return (bytes + WORD - 1) >> 2;
}

export function rowsIn(blocks: readonly Block[]): number {
  return blocks.reduce((sum, { rows }) => sum + rows, 0);
}

/** Memory that can be read one, four or eight bytes at a time, and grows on request. */
export class WordBuffer {
  words = new Int32Array(64);
  bytes: Buffer = Buffer.from(this.words.buffer);
  doubles = new Float64Array(this.words.buffer);

  /** Keeps the content. Views that were taken earlier are out of date afterwards. */
  reserve(words: number): void {
    if (words <= this.words.length) return;

    const larger = new Int32Array(2 * words);
    larger.set(this.words);
    this.words = larger;
    this.bytes = Buffer.from(larger.buffer);
    this.doubles = new Float64Array(larger.buffer);
  }

  /** Zeros the rest of the word in which a string ends. */
  pad(end: number): void {
    for (let at = end; at % WORD !== 0; at++) this.bytes[at] = 0;
  }
}

export class BlockWriter {
  /** In the block being written. */
  rows = 0;

  readonly #output = new WordBuffer();
  readonly #last = new WordBuffer();
  #outputWords = 0;
  #lastWords = 0;

  /** Adds the string of `length` bytes that begins at the word `start`. */
  add(words: Int32Array, start: number, length: number): void {
    const count = wordsIn(length);
    this.#output.reserve(this.#outputWords + 1 + count);
    this.#last.reserve(count);
    const output = this.#output.words;
    const last = this.#last.words;

    const limit = Math.min(count, this.#lastWords, MOST_SHARED_WORDS);
    let shared = 0;
    while (shared < limit && last[shared] === words[start + shared]) shared++;

    let at = this.#outputWords;
    output[at++] = (length << LENGTH_SHIFT) | shared;
    for (let word = shared; word < count; word++) output[at++] = last[word] = words[start + word]!;

    this.#outputWords = at;
    this.#lastWords = count;
    this.rows++;
  }

  /** Ends the block, and begins another. */
  take(): Block {
    const block = { rows: this.rows, words: this.#output.words.slice(0, this.#outputWords) };
    this.rows = this.#outputWords = this.#lastWords = 0;
    return block;
  }
}

const NO_WORDS = new Int32Array(0);

/** Goes forward through some blocks. Its buffer begins with the current string. */
export class BlockReader extends WordBuffer {
  /** Of the current string, in bytes. */
  length = 0;
  /** At least this many leading bytes are the same as in the row before. */
  shared = 0;

  #blocks: readonly Block[] = [];
  #nextBlock = 0;
  #source: Int32Array = NO_WORDS;
  #at = 0;
  #nextRow = 0;
  #blockEnd = 0;

  open(blocks: readonly Block[]): this {
    this.#blocks = blocks;
    this.#nextBlock = this.#nextRow = this.#blockEnd = 0;
    return this;
  }

  /** The row must exist, and must not lie before the current one. */
  seek(row: number): void {
    while (row >= this.#blockEnd) this.#enterNextBlock();
    while (this.#nextRow <= row) this.#decodeRow();
  }

  text(): string {
    return this.bytes.toString('utf8', 0, this.length);
  }

  #enterNextBlock(): void {
    const { rows, words } = this.#blocks[this.#nextBlock++]!;
    this.#source = words;
    this.#at = 0;
    this.#nextRow = this.#blockEnd;
    this.#blockEnd += rows;
  }

  #decodeRow(): void {
    const source = this.#source;
    let at = this.#at;
    const header = source[at++]!;
    const length = header >>> LENGTH_SHIFT;
    const shared = header & MOST_SHARED_WORDS;
    const count = wordsIn(length);

    this.reserve(count);
    const { words } = this;
    for (let word = shared; word < count; word++) words[word] = source[at++]!;

    this.length = length;
    this.shared = WORD * shared;
    this.#at = at;
    this.#nextRow++;
  }
}

/** A block's first string is stored whole. It begins at this word. */
export const FIRST_STRING = 1;

export function firstLength({ words }: Block): number {
  return words[0]! >>> LENGTH_SHIFT;
}
