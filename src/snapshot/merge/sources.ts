import type { Column } from '../packed-column.js';

const END = -1;

/** For each row of a merge, a linked list of the parts' rows that go into it, in the parts' order. */
export class Sources {
  readonly #first: Int32Array;
  readonly #next: Int32Array;
  readonly #part: Int32Array;
  readonly #row: Int32Array;

  /** `targets` has, for each part, the row of the merge that each of its rows goes into. */
  constructor(targets: readonly Int32Array[], rows: number) {
    let link = targets.reduce((sum, { length }) => sum + length, 0);

    this.#first = new Int32Array(rows).fill(END);
    this.#next = new Int32Array(link);
    this.#part = new Int32Array(link);
    this.#row = new Int32Array(link);

    for (let part = targets.length - 1; part >= 0; part--) {
      const target = targets[part]!;
      for (let row = target.length - 1; row >= 0; row--) {
        this.#next[--link] = this.#first[target[row]!]!;
        this.#part[link] = part;
        this.#row[link] = row;
        this.#first[target[row]!] = link;
      }
    }
  }

  /** `columns` is the same column of every part. */
  valuesFor<T>(row: number, columns: readonly Column<T>[]): T[] {
    const values: T[] = [];
    for (let link = this.#first[row]!; link !== END; link = this.#next[link]!) {
      values.push(columns[this.#part[link]!]!.at(this.#row[link]!)!);
    }
    return values;
  }

  /** As `valuesFor`, but it gives the place of each value. */
  forEach<C>(row: number, columns: readonly C[], use: (column: C, row: number) => void): void {
    for (let link = this.#first[row]!; link !== END; link = this.#next[link]!) {
      use(columns[this.#part[link]!]!, this.#row[link]!);
    }
  }
}
