// From an object of tags to a metric, without building a string.

import type { Engine } from '../../engine/engine.js';
import { type Lookup, type LookupSource, lookupFor, plainValues } from './tag-lookup.js';
import { MOST_ROWS, TagShortcut } from './tag-shortcut.js';
import { type TagRow, TagTable } from './tag-table.js';

/** After this many searches of the table for each series, making a shortcut pays off. */
const MISSES_PER_ROW = 128;
const FEWEST_MISSES = 4096;

/** A table takes a kilobyte. So many series are a plain list, until that has been searched so often. */
const MOST_LISTED = 4;
const LIST_SEARCHES = 256;

/** By the number of tags. Lookups find nothing in them, and nothing is added. */
const emptyTables: TagTable<never>[] = [];

/** `M` is what stands for a series in this thread: mostly its metric. */
export class TagIndex<M> implements LookupSource<M> {
  readonly engine: Engine;
  table: TagTable<M>;
  shortcut: TagShortcut<M> | undefined;
  patience = LIST_SEARCHES;

  readonly #lookup: Lookup<M>;
  readonly #tagNames: readonly string[];
  readonly #isOpen: boolean;
  /** The series, while the table is an empty one. */
  #listed: readonly TagRow<M>[] | undefined = [];
  #hasChanged = false;

  /** With `isOpen`, a series may lack any of the tags, and has `ABSENT` in its place. */
  constructor(engine: Engine, tagNames: readonly string[], isOpen = false) {
    this.engine = engine;
    this.table = emptyTables[tagNames.length] ??= new TagTable(engine, tagNames.length);
    this.#lookup = lookupFor(tagNames, isOpen);
    this.#tagNames = tagNames;
    this.#isOpen = isOpen;
  }

  /** Includes removed series. */
  get metrics(): readonly (M | undefined)[] {
    return this.#listed?.map(({ metric }) => metric) ?? this.table.metrics;
  }

  get(tags: object): M | undefined {
    return this.#lookup(this, tags as Record<string, unknown>) ?? this.#getListed(tags);
  }

  /** The values are in the order of the tag names. A removed series is not found. */
  find(values: readonly string[]): M | undefined {
    if (!this.#listed) return this.table.get(values);

    const row = this.#listed.find((one) => hasValues(one, values));
    return row && this.engine.isEntryLive(row.entry.address, row.entry.token)
      ? row.metric
      : undefined;
  }

  set(values: readonly string[], { metric, entry }: Omit<TagRow<M>, 'values'>): void {
    if (this.#listed) {
      const others = this.#listed.filter((row) => !hasValues(row, values));
      this.#listed = others.concat({ values: values.slice(), metric, entry });
      if (this.#listed.length > MOST_LISTED) this.#makeTable(this.#listed);
      return;
    }

    if (this.table.isFull) this.table = this.table.successor();
    this.table.set(values, metric, entry);
    this.#hasChanged = true;
  }

  review(examples: readonly unknown[]): void {
    if (this.#listed) return this.#makeTable(this.#listed);

    const { size } = this.table;
    this.patience = FEWEST_MISSES + MISSES_PER_ROW * Math.min(size, MOST_ROWS);
    if (!this.#hasChanged) return;

    this.#hasChanged = false;
    this.shortcut =
      size <= MOST_ROWS ? TagShortcut.over(this.table.liveRows(), examples) : undefined;
  }

  #getListed(tags: object): M | undefined {
    const values =
      this.#listed && plainValues(this.#tagNames, this.#isOpen, tags as Record<string, unknown>);
    return values && this.find(values);
  }

  #makeTable(rows: readonly TagRow<M>[]): void {
    this.#listed = undefined;
    this.table = new TagTable(this.engine, this.#tagNames.length);
    this.patience = FEWEST_MISSES;
    for (const row of rows) this.set(row.values, row);
  }
}

function hasValues(row: TagRow<unknown>, values: readonly string[]): boolean {
  return row.values.every((value, tag) => value === values[tag]);
}
