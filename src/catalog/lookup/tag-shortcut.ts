// A quicker way to the series of a busy family. V8 takes 8 ns to look a string up, and next to none
// to see that two are the same. So this guesses the series from the length and two characters of each
// value, and then compares. A wrong guess only costs time: the family's table knows every series.

import { mix, type TagRow } from './tag-table.js';

export type PlainValue = string | number | boolean;

/** A shortcut for this many series takes about 120 KB, and a millisecond or two to make. */
export const MOST_ROWS = 2048;

/** With this few slots in use, most searches end at the first and no branch is mispredicted. */
const SLOTS_PER_ROW = 8;
const LONGEST_SEARCH = 3;

/** If the characters tell fewer of the series apart, guessing is not worth its time. */
const LEAST_FRACTION = 0.75;

/** How many leading positions are candidates, and how many values are sampled to choose. */
const POSITIONS = 64;
const SAMPLE = 128;

export function signature(value: PlainValue, first: number, second: number): number {
  if (typeof value !== 'string') return (value as number) | 0;

  const { length } = value;
  let bits = length;
  if (first < length) bits += value.charCodeAt(first) << 8;
  if (second < length) bits += value.charCodeAt(second) << 16;
  return bits;
}

/**
 * A hash is the sum of the signatures, each times its tag's weight. The products do not wait for
 * each other, and the weights are constants of the lookup: 8 ns less than with `mix`.
 */
export function weightOf(tag: number): number {
  return mix(mix(0, tag + 1), 0) | 1;
}

/** The position that, with another, gives the most different signatures. */
function bestPosition(values: readonly PlainValue[], other: number): number {
  let best = 0;
  let most = 0;

  for (let position = 0; position < POSITIONS && most < values.length; position++) {
    const { size } = new Set(values.map((value) => signature(value, position, other)));
    if (size > most) [best, most] = [position, size];
  }
  return best;
}

function choosePositions(column: readonly PlainValue[]): number[] {
  const values = [...new Set(column)].slice(0, SAMPLE);
  const second = bestPosition(values, POSITIONS);
  return [bestPosition(values, second), second];
}

/** A tag's value in the type of `example`: 404 for '404', if the example is a number. */
function givenLike(example: unknown, text: string): PlainValue {
  const value = typeof example === 'boolean' ? text === 'true' : Number(text);
  if (typeof example !== 'string' && `${value}` === text) return value;

  // V8 compares by address only its unique copy of a string. A key is that copy, unless it is a
  // number's, and so is a short string that comes out of JSON.
  return /^\d+$/.test(text) ? (JSON.parse(`"${text}"`) as string) : text;
}

/** It never changes. The tag index searches it, and makes another when it misses too often. */
export class TagShortcut<M> {
  /** Two for each tag. */
  readonly positions: Int32Array;
  /** For each series its values, then its metric. */
  readonly cells: (PlainValue | M)[] = [];
  /** For each series the address and token of its entry. */
  readonly entries: Int32Array;
  /** A series' index plus one, or 0. A search goes on to the next. */
  readonly slots: Uint16Array;
  /** Takes a hash down to a slot. */
  readonly shift: number;

  #size = 0;

  private constructor(rows: readonly TagRow<M>[], examples: readonly unknown[]) {
    const given = rows.map(({ values }) =>
      values.map((text, tag) => givenLike(examples[tag], text)),
    );
    const columns = examples.map((_, tag) => given.map((values) => values[tag]!));

    this.positions = Int32Array.from(columns.flatMap(choosePositions));
    this.entries = new Int32Array(2 * rows.length);
    this.shift = Math.clz32(SLOTS_PER_ROW * rows.length - 1);
    this.slots = new Uint16Array(2 ** (32 - this.shift));
    rows.forEach((row, index) => this.#add(given[index]!, row));
  }

  /** `examples` are the values of one call, for their types. Undefined if it would not help. */
  static over<M>(
    rows: readonly TagRow<M>[],
    examples: readonly unknown[],
  ): TagShortcut<M> | undefined {
    if (rows.length === 0) return undefined;

    const shortcut = new TagShortcut(rows, examples);
    return shortcut.#size >= LEAST_FRACTION * rows.length ? shortcut : undefined;
  }

  /** Leaves out a series whose search would be long. */
  #add(values: readonly PlainValue[], { metric, entry }: TagRow<M>): void {
    const { positions, slots } = this;
    const hash = values
      .map((value, tag) => signature(value, positions[2 * tag]!, positions[2 * tag + 1]!))
      .reduce((sum, bits, tag) => (sum + Math.imul(bits, weightOf(tag))) | 0, 0);

    for (let step = 0; step < LONGEST_SEARCH; step++) {
      const slot = ((hash >>> this.shift) + step) & (slots.length - 1);
      if (slots[slot] !== 0) continue;

      this.entries.set([entry.address, entry.token], 2 * this.#size);
      this.cells.push(...values, metric);
      slots[slot] = ++this.#size;
      return;
    }
  }
}
