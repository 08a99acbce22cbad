// The metrics of a registry that threads share.
//
//   'prom-client' ── registry, by name ── metric, by name ── 'series' ── series, by labels
//
// A metric's note is its definition, and each thread that has registered it has a share in the
// entry's own series. A metric that is in two such registries keeps its series in the first. In the
// second, the note of 'series' says where they are. A registry's note is its default labels.

import { CatalogEntry, type EntryRef } from '../../engine/catalog-entry.js';
import { outOfMemory } from '../../engine/memory.js';
import { removeIfUnused, Share, type ShareDefinition } from '../../engine/share.js';
import { processEngine } from '../../engine/thread.js';
import { resolveDefinition } from '../../metrics/resolve-definition.js';
import { type Definition, isSameMetric } from './definition.js';
import { digestOf, LONGEST_TEXT, noteFor, storePieces, textOf } from './long-text.js';
import { SeriesStore } from './series-store.js';

const SERIES_KEY = 'series';

const MEMBERSHIP: ShareDefinition = resolveDefinition(processEngine, { kind: 'counter' }, '');

/** This thread's place in the directory, for one metric. */
export interface Membership {
  readonly share: Share;
  /** The parent of the metric's series. */
  readonly series: CatalogEntry;
}

export function childOf(parent: CatalogEntry, key: string): CatalogEntry {
  const entry = parent.findOrInsert(key);
  if (typeof entry === 'string') throw outOfMemory('a registry could not be made');
  return entry;
}

/** The entry above all that the prom-client API shares. */
export function topEntry(): CatalogEntry {
  return childOf(CatalogEntry.root(processEngine), 'prom-client');
}

function keyFor(name: string): string {
  return name.length > LONGEST_TEXT ? digestOf(name) : name;
}

function definitionOf(metric: CatalogEntry): Definition | undefined {
  const text = textOf(metric);
  return text === undefined ? undefined : (JSON.parse(text) as Definition);
}

function followLink(series: CatalogEntry): CatalogEntry {
  const link = series.note();
  return link === undefined ? series : series.sibling(JSON.parse(link) as EntryRef);
}

export class Directory {
  readonly entry: CatalogEntry;

  /** By the id of the metric's entry. */
  #stores = new Map<string, SeriesStore>();
  #listedAt = NaN;

  constructor(entry: CatalogEntry) {
    this.entry = entry;
  }

  static named(name: string): Directory {
    return new Directory(childOf(topEntry(), keyFor(`registry ${name}`)));
  }

  /**
   * `home` is where the series are if the metric is in another directory already. Undefined if other
   * threads have another metric of the name.
   */
  enter(definition: Definition, home?: CatalogEntry): Membership | undefined {
    const text = JSON.stringify(definition);
    const note = noteFor(text);

    for (;;) {
      const entry = this.entry.findOrInsert(keyFor(definition.name), { note, series: 0 });
      if (typeof entry === 'string' || (entry.note() === note && !storePieces(entry, text))) break;

      const share = new Share(MEMBERSHIP, entry, entry.series());
      const outcome = share.join();
      if (outcome === 'closed') continue;

      const found = entry.findOrInsert(SERIES_KEY, { note: home && JSON.stringify(home.ref) });
      if (outcome === 'no-memory' || typeof found === 'string') {
        share.leave();
        break;
      }

      const series = followLink(found);
      const existing = definitionOf(entry);
      if (series.is(home ?? found) && existing && isSameMetric(existing, definition)) {
        return { share, series };
      }

      share.leave();
      if (series.isLive) return undefined;
      entry.remove();
    }
    throw outOfMemory(`the metric ${definition.name} could not be registered`);
  }

  /** The metrics of all threads, in order of creation. */
  stores(): SeriesStore[] {
    const { version } = this.entry;
    if (version !== this.#listedAt) this.#list(version);
    return [...this.#stores.values()].filter(({ entry }) => entry.isLive);
  }

  /** Removes the metric of a name, or every one, unless some thread still has it. */
  removeUnused(name?: string): void {
    const found = name === undefined ? undefined : this.entry.find(keyFor(name));
    if (found) removeIfUnused(found);
    if (name === undefined) for (const { entry } of this.entry.children()) removeIfUnused(entry);
  }

  #list(version: number): void {
    const stores = new Map<string, SeriesStore>();
    this.#listedAt = version;

    for (const { entry, status } of this.entry.children()) {
      if (status === 'removed') continue;

      const store = this.#stores.get(entry.id) ?? this.#meet(entry);
      if (store) stores.set(entry.id, store);
      else this.#listedAt = NaN;
    }
    this.#stores = stores;
  }

  /** Undefined while the metric is on its way. */
  #meet(metric: CatalogEntry): SeriesStore | undefined {
    const series = metric.find(SERIES_KEY);
    const definition = series && definitionOf(metric);
    return definition && new SeriesStore(followLink(series), definition);
  }
}
