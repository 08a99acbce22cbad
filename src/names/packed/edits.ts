// From one version of a list of blocks to the next.
//
// An edit is an array with the origin of each row of the next version: a row of the last version,
// or `~index` for one of the added strings. The kept rows stay in their order.

import { stepDone, type Steps } from '../../base/steps.js';
import {
  type Block,
  BlockReader,
  BlockWriter,
  FIRST_STRING,
  firstLength,
  rowsIn,
} from './blocks.js';
import type { ByteStrings } from './byte-strings.js';

/** Smaller blocks would spend more on objects, and larger ones would make a change cost more. */
const ROWS_IN_BLOCK = 64;

/** Works out the edit that adds strings in their places, a step at a time. */
class Merger {
  readonly origins: Int32Array;
  length = 0;

  readonly #blocks: readonly Block[];
  readonly #removed: Uint8Array;
  readonly #added: ByteStrings;
  readonly #order: Int32Array;
  readonly #reader: BlockReader;
  #nextAdded = 0;
  #nextBlock = 0;
  #row = 0;

  constructor(
    blocks: readonly Block[],
    removed: Uint8Array,
    added: ByteStrings,
    order: Int32Array,
  ) {
    this.origins = new Int32Array(rowsIn(blocks) + order.length);
    this.#blocks = blocks;
    this.#removed = removed;
    this.#added = added;
    this.#order = order;
    this.#reader = new BlockReader().open(blocks);
  }

  /** False once the edit is complete. */
  step(): boolean {
    while (this.#nextBlock < this.#blocks.length) {
      const { rows } = this.#blocks[this.#nextBlock++]!;
      const isEntered = this.#addsBefore(this.#blocks[this.#nextBlock]);

      for (const end = this.#row + rows; this.#row < end; this.#row++) {
        if (this.#removed[this.#row]) continue;
        if (isEntered) this.#addUpTo(this.#row);
        this.origins[this.length++] = this.#row;
      }
      if (stepDone(isEntered ? rows : 1)) return true;
    }

    const order = this.#order;
    while (this.#nextAdded < order.length) this.origins[this.length++] = ~order[this.#nextAdded++]!;
    return false;
  }

  #addsBefore(block: Block | undefined): boolean {
    if (this.#nextAdded === this.#order.length) return false;

    const index = this.#order[this.#nextAdded]!;
    return !block || this.#added.compare(index, block.words, FIRST_STRING, firstLength(block)) < 0;
  }

  #addUpTo(row: number): void {
    const reader = this.#reader;
    reader.seek(row);

    for (; this.#nextAdded < this.#order.length; this.#nextAdded++) {
      const index = this.#order[this.#nextAdded]!;
      const comparison = this.#added.compare(index, reader.words, 0, reader.length);
      if (comparison > 0) return;
      if (comparison < 0) this.origins[this.length++] = ~index;
    }
  }
}

/**
 * The edit that drops the rows marked in `removed`, and adds strings that rise in `order`.
 * A string that a kept row has already is not added again.
 */
export function* mergeEdit(
  blocks: readonly Block[],
  removed: Uint8Array,
  added: ByteStrings,
  order: Int32Array,
): Steps<Int32Array> {
  const merger = new Merger(blocks, removed, added, order);
  while (merger.step()) yield;
  return merger.origins.subarray(0, merger.length);
}

/** Applies an edit, a step at a time. */
class Editor {
  readonly output: Block[] = [];

  readonly #blocks: readonly Block[];
  readonly #origins: Int32Array;
  readonly #added: ByteStrings;
  readonly #reader: BlockReader;
  readonly #writer = new BlockWriter();
  #row = 0;
  /** The first old block that may yet be kept, and the row that it begins with. */
  #candidate = 0;
  #candidateRow = 0;

  constructor(blocks: readonly Block[], origins: Int32Array, added: ByteStrings) {
    this.#blocks = blocks;
    this.#origins = origins;
    this.#added = added;
    this.#reader = new BlockReader().open(blocks);
  }

  /** False once the output is complete. */
  step(): boolean {
    while (this.#row < this.#origins.length) {
      const origin = this.#origins[this.#row]!;
      const kept = origin < 0 ? undefined : this.#keptBlockAt(origin);

      if (kept) {
        this.#flush();
        this.output.push(kept);
        this.#row += kept.rows;
      } else {
        this.#write(origin);
        this.#row++;
      }
      if (stepDone()) return true;
    }

    this.#flush();
    return false;
  }

  /** The old block that begins here, unless it has changed or fits into the one being written. */
  #keptBlockAt(origin: number): Block | undefined {
    while (this.#candidateRow < origin) this.#candidateRow += this.#blocks[this.#candidate++]!.rows;
    if (this.#candidateRow !== origin) return undefined;

    const block = this.#blocks[this.#candidate]!;
    const pending = this.#writer.rows;
    if (pending > 0 && pending + block.rows <= ROWS_IN_BLOCK) return undefined;

    for (let offset = 1; offset < block.rows; offset++) {
      if (this.#origins[this.#row + offset] !== origin + offset) return undefined;
    }
    return block;
  }

  #write(origin: number): void {
    const writer = this.#writer;
    if (origin < 0) {
      const { words, starts, lengths } = this.#added;
      writer.add(words, starts[~origin]!, lengths[~origin]!);
    } else {
      const reader = this.#reader;
      reader.seek(origin);
      writer.add(reader.words, 0, reader.length);
    }
    if (writer.rows === ROWS_IN_BLOCK) this.#flush();
  }

  #flush(): void {
    if (this.#writer.rows > 0) this.output.push(this.#writer.take());
  }
}

/** The next version. It shares the blocks that the edit leaves alone. */
export function* editBlocks(
  blocks: readonly Block[],
  origins: Int32Array,
  added: ByteStrings,
): Steps<Block[]> {
  const editor = new Editor(blocks, origins, added);
  while (editor.step()) yield;

  // A copy has no spare room, which would be most of a small family's list.
  return editor.output.slice();
}

/** The next version of a column that has a number for each row. */
export function editColumn(
  column: readonly number[],
  origins: Int32Array,
  added: readonly number[],
): number[] {
  const edited = new Array<number>(origins.length);
  for (let row = 0; row < origins.length; row++) {
    const origin = origins[row]!;
    edited[row] = origin < 0 ? added[~origin]! : column[origin]!;
  }
  return edited;
}
