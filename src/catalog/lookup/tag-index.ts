// From an object of tags to a metric, without building a string.

import type { Engine } from '../../engine/engine.js';
import { type Lookup, type LookupSource, lookupFor } from './tag-lookup.js';
import { MOST_ROWS, TagShortcut } from './tag-shortcut.js';
import { type TagRow, TagTable } from './tag-table.js';

/** After this many searches of the table for each series, making a shortcut pays off. */
const MISSES_PER_ROW = 128;
const FEWEST_MISSES = 4096;

/** `M` is what stands for a series in this thread: mostly its metric. */
export class TagIndex<M> implements LookupSource<M> {
  readonly engine: Engine;
  table: TagTable<M>;
  shortcut: TagShortcut<M> | undefined;
  patience = FEWEST_MISSES;

  readonly #lookup: Lookup<M>;
  #hasChanged = false;

  /** With `isOpen`, a series may lack any of the tags, and has `ABSENT` in its place. */
  constructor(engine: Engine, tagNames: readonly string[], isOpen = false) {
    this.engine = engine;
    this.table = new TagTable<M>(engine, tagNames.length);
    this.#lookup = lookupFor(tagNames, isOpen);
  }

  get(tags: object): M | undefined {
    return this.#lookup(this, tags as Record<string, unknown>);
  }

  /** The values are in the order of the tag names. */
  set(values: readonly string[], { metric, entry }: Omit<TagRow<M>, 'values'>): void {
    if (this.table.isFull) this.table = this.table.successor();
    this.table.set(values, metric, entry);
    this.#hasChanged = true;
  }

  review(examples: readonly unknown[]): void {
    const { size } = this.table;
    this.patience = FEWEST_MISSES + MISSES_PER_ROW * Math.min(size, MOST_ROWS);
    if (!this.#hasChanged) return;

    this.#hasChanged = false;
    this.shortcut =
      size <= MOST_ROWS ? TagShortcut.over(this.table.liveRows(), examples) : undefined;
  }
}
