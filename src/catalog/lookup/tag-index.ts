// From an object of tags to a metric, without building a string.

import type { Engine } from '../../engine/engine.js';
import type { Metric } from '../../metrics/metric.js';
import type { SeriesEntry } from '../series-entry.js';
import { type Lookup, type LookupSource, lookupFor } from './tag-lookup.js';
import { MOST_ROWS, TagShortcut } from './tag-shortcut.js';
import { TagTable } from './tag-table.js';

/** After this many searches of the table for each series, making a shortcut pays off. */
const MISSES_PER_ROW = 128;
const FEWEST_MISSES = 4096;

export class TagIndex implements LookupSource {
  readonly engine: Engine;
  table: TagTable;
  shortcut: TagShortcut | undefined;
  patience = FEWEST_MISSES;

  readonly #lookup: Lookup;
  #hasChanged = false;

  constructor(engine: Engine, tagNames: readonly string[]) {
    this.engine = engine;
    this.table = new TagTable(engine, tagNames.length);
    this.#lookup = lookupFor(tagNames);
  }

  get(tags: object): Metric | undefined {
    return this.#lookup(this, tags as Record<string, unknown>);
  }

  /** The values are in the order of the tag names. */
  set(values: readonly string[], member: SeriesEntry): void {
    if (this.table.isFull) this.table = this.table.successor();
    this.table.set(values, member.metric, member.entry);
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
