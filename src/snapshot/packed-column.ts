// A snapshot outlives V8's young generation, which then has to move every object in it. Those of
// 10,000 timers were a dozen a series, so their numbers lie in buffers until somebody reads a row.

import { commonPool, type NumberPool } from '../engine/number-pool.js';

/** For so few, a buffer costs more to make than an array costs the collector. */
const FEW_ROWS = 256;

/** One value a row. An array is one too. */
export interface Column<T> extends Iterable<T> {
  readonly length: number;
  at(row: number): T | undefined;
  map<R>(convert: (value: T, row: number) => R): R[];
  filter(test: (value: T, row: number) => unknown): T[];
  some(test: (value: T) => unknown): boolean;
  slice(start: number, end: number): T[];
}

/** By shape, since a snapshot may come from another copy of the package. */
export function isColumn(value: unknown): value is Column<unknown> {
  return typeof value === 'object' && value !== null && Symbol.iterator in value;
}

/** A column that makes a row's value when it is read. One of distributions holds no sampled value. */
export abstract class LazyColumn<T> implements Column<T> {
  abstract readonly length: number;

  /** A format reads the attributes of one row in turn, and gets one value for all of them. */
  #lastRow = -1;
  #lastValue: T | undefined;

  protected abstract make(row: number): T;

  at(row: number): T | undefined {
    if (!(row >= 0 && row < this.length)) return undefined;

    if (row !== this.#lastRow) {
      this.#lastValue = this.make(row);
      this.#lastRow = row;
    }
    return this.#lastValue;
  }

  map<R>(convert: (value: T, row: number) => R): R[] {
    return Array.from(this, convert);
  }

  filter(test: (value: T, row: number) => unknown): T[] {
    return [...this].filter(test);
  }

  some(test: (value: T) => unknown): boolean {
    for (let row = 0; row < this.length; row++) {
      if (test(this.at(row)!)) return true;
    }
    return false;
  }

  slice(start: number, end: number): T[] {
    const values: T[] = [];
    for (let row = start; row < Math.min(end, this.length); row++) values.push(this.make(row));
    return values;
  }

  *[Symbol.iterator](): Iterator<T> {
    for (let row = 0; row < this.length; row++) yield this.at(row)!;
  }
}

/** Makes a row's value of its numbers, which it may keep and must not change. */
type Unpack<T> = (numbers: Float64Array, start: number, end: number) => T;

export class PackedColumn<T> extends LazyColumn<T> {
  length = 0;

  readonly #unpack: Unpack<T>;
  readonly #pool: NumberPool;
  readonly #buffers: Float64Array[] = [];
  /** For each row, which buffer has its numbers, and where they start and end. */
  readonly #places: Int32Array | number[];

  constructor(rows: number, unpack: Unpack<T>, pool = commonPool) {
    super();
    this.#pool = pool;
    this.#unpack = unpack;
    this.#places = rows > FEW_ROWS ? new Int32Array(3 * rows) : new Array<number>(3 * rows);
  }

  /** Adds a row, with a copy of its numbers. */
  push(numbers: Float64Array): void {
    const start = this.#pool.put(numbers);
    const { buffer } = this.#pool;
    if (this.#buffers.at(-1) !== buffer) this.#buffers.push(buffer);

    const at = 3 * this.length++;
    this.#places[at] = this.#buffers.length - 1;
    this.#places[at + 1] = start;
    this.#places[at + 2] = start + numbers.length;
  }

  protected make(row: number): T {
    const places = this.#places;
    const buffer = this.#buffers[places[3 * row]!]!;
    return this.#unpack(buffer, places[3 * row + 1]!, places[3 * row + 2]!);
  }
}
