// A column that stays in the bytes of a serialised snapshot. A scrape of a cluster never looks at
// most rates and lifetime sketches, and needs each other sketch only for a moment.

import { LazyColumn } from '../packed-column.js';
import type { BodyReader } from './body-reader.js';

/** How to get past one entry, which also checks it, and how to read one. */
export interface EntryFormat<T> {
  skip(body: BodyReader): void;
  read(body: BodyReader): T;
}

export class EncodedColumn<T> extends LazyColumn<T> {
  readonly length: number;

  readonly #body: BodyReader;
  readonly #format: EntryFormat<T>;
  readonly #offsets: number[] = [];

  /** Takes `body` past the column. No row may be read until the rest of `body` has been. */
  constructor(body: BodyReader, length: number, format: EntryFormat<T>) {
    super();
    this.length = length;
    this.#body = body;
    this.#format = format;

    for (let row = 0; row < length; row++) {
      this.#offsets.push(body.offset);
      format.skip(body);
    }
  }

  /** A reader that stands at a row's entry, which has been checked. */
  bodyAt(row: number): BodyReader {
    this.#body.seek(this.#offsets[row]!);
    return this.#body;
  }

  protected make(row: number): T {
    return this.#format.read(this.bodyAt(row));
  }
}
