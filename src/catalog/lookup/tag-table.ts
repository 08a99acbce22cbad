// The store of a tag index. Each tag numbers its values, and a hash table leads from a row of such
// numbers to a metric. A tree of objects, one level a tag, took half as long again to search and
// twenty times the memory: V8 gives a key such as '404' an array of that length.

import type { EntryRef } from '../../engine/catalog-entry.js';
import type { Engine } from '../../engine/engine.js';

/** An object without a prototype: V8 searches it faster than a Map, and `__proto__` is just a key. */
type Numbering = Record<string, number | undefined>;

/** 2^32 over the golden ratio, which spreads runs of small numbers evenly. */
export const SPREAD = 0x9e3779b1 | 0;

/** Without the shift, the hashes of a grid of small numbers fell in runs of eight. */
export function mix(hash: number, number: number): number {
  return Math.imul((hash ^ (hash >>> 15)) + number, SPREAD);
}

export function rowLength(width: number): number {
  return width + 2;
}

/** One series of a table. The values are in the order of the tag names. */
export interface TagRow<M> {
  readonly values: readonly string[];
  readonly metric: M;
  readonly entry: EntryRef;
}

const SMALLEST_CAPACITY = 4;
const GROWTH = 1.5;
const LIVENESS_SAMPLE = 256;

/** It has a fixed capacity. A full table is replaced by a new one. */
export class TagTable<M> {
  numberings: readonly Numbering[];
  readonly metrics: M[];
  /**
   * For each metric, the numbers of its values, then the address and token of its entry. Following
   * the metric's own objects to that entry took a third of a lookup.
   */
  readonly rows: Int32Array;
  /** A metric's index plus one, or 0. At most half are in use, and a search goes on to the next. */
  readonly slots: Int32Array;
  /** Takes a hash down to a slot. */
  readonly shift: number;

  readonly #engine: Engine;
  readonly #width: number;
  #valueCounts: number[];
  #size = 0;

  /** `width` is the number of tags. */
  constructor(engine: Engine, width: number, capacity = SMALLEST_CAPACITY) {
    this.#engine = engine;
    this.numberings = Array.from({ length: width }, () => Object.create(null) as Numbering);
    this.metrics = new Array<M>(capacity);
    this.rows = new Int32Array(rowLength(width) * capacity);
    this.shift = Math.clz32(2 * capacity - 1);
    this.slots = new Int32Array(2 ** (32 - this.shift));
    this.#width = width;
    this.#valueCounts = this.numberings.map(() => 0);
  }

  /** Includes removed metrics. */
  get size(): number {
    return this.#size;
  }

  get isFull(): boolean {
    return this.#size === this.metrics.length;
  }

  /** The values are in the order of the tag names. A removed metric is not found. */
  get(values: readonly string[]): M | undefined {
    const numbers = values.map((value, tag) => this.numberings[tag]![value] ?? -1);
    const index = this.slots[this.#slotOf(numbers)]! - 1;
    return index >= 0 && this.#isLive(index) ? this.metrics[index] : undefined;
  }

  /** The table must not be full. */
  set(values: readonly string[], metric: M, { address, token }: EntryRef): void {
    const numbers = values.map(
      (value, tag) => (this.numberings[tag]![value] ??= this.#valueCounts[tag]!++),
    );
    const index = (this.slots[this.#slotOf(numbers)] ||= ++this.#size) - 1;
    this.metrics[index] = metric;

    let at = index * rowLength(this.#width);
    for (const number of numbers) this.rows[at++] = number;
    this.rows[at++] = address;
    this.rows[at] = token;
  }

  liveRows(): TagRow<M>[] {
    const texts = this.numberings.map((numbering) => {
      const byNumber: string[] = [];
      for (const value in numbering) byNumber[numbering[value]!] = value;
      return byNumber;
    });

    const rows: TagRow<M>[] = [];
    for (let index = 0; index < this.#size; index++) {
      if (!this.#isLive(index)) continue;

      const start = index * rowLength(this.#width);
      const values = texts.map((byNumber, tag) => byNumber[this.rows[start + tag]!]!);
      rows.push({ values, metric: this.metrics[index]!, entry: this.#entryOf(index) });
    }
    return rows;
  }

  /** A copy with room to spare. It leaves out removed metrics, and values that only they had. */
  successor(): TagTable<M> {
    const survivors = this.#seemsAllLive() ? undefined : this.liveRows();
    const capacity = Math.ceil(GROWTH * (survivors?.length ?? this.#size)) + SMALLEST_CAPACITY;
    const next = new TagTable<M>(this.#engine, this.#width, capacity);

    if (survivors) {
      for (const { values, metric, entry } of survivors) next.set(values, metric, entry);
    } else {
      next.#takeOver(this);
    }
    return next;
  }

  /** Uses a sample, since each check is a cache miss. Overlooking a few removed is harmless. */
  #seemsAllLive(): boolean {
    const stride = Math.ceil(this.#size / LIVENESS_SAMPLE);
    for (let index = 0; index < this.#size; index += stride) {
      if (!this.#isLive(index)) return false;
    }
    return true;
  }

  /** Keeps the numbers of the values, so that only the slots need working out. */
  #takeOver(full: TagTable<M>): void {
    const { rows, slots } = this;
    this.numberings = full.numberings;
    this.#valueCounts = full.#valueCounts;
    this.#size = full.#size;
    rows.set(full.rows);

    for (let index = 0; index < this.#size; index++) this.metrics[index] = full.metrics[index]!;
    if (slots.length === full.slots.length) return slots.set(full.slots);

    for (let index = 0; index < this.#size; index++) {
      const start = index * rowLength(this.#width);
      let hash = 0;
      for (let at = start; at < start + this.#width; at++) hash = mix(hash, rows[at]!);

      let slot = hash >>> this.shift;
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = index + 1;
    }
  }

  #entryOf(index: number): EntryRef {
    const at = index * rowLength(this.#width) + this.#width;
    return { address: this.rows[at]!, token: this.rows[at + 1]! };
  }

  #isLive(index: number): boolean {
    const { address, token } = this.#entryOf(index);
    return this.#engine.isEntryLive(address, token);
  }

  /** The slot that has the numbers, or else the free one where they belong. */
  #slotOf(numbers: readonly number[]): number {
    const { rows, slots } = this;
    let hash = 0;
    for (const number of numbers) hash = mix(hash, number);

    for (let slot = hash >>> this.shift; ; slot = (slot + 1) & (slots.length - 1)) {
      if (slots[slot] === 0) return slot;

      const start = (slots[slot]! - 1) * rowLength(this.#width);
      let tag = 0;
      while (tag < numbers.length && rows[start + tag] === numbers[tag]) tag++;
      if (tag === numbers.length) return slot;
    }
  }
}
