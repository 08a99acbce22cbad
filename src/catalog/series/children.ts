import { stepDone, type Steps } from '../../base/steps.js';
import type { CatalogEntry } from '../../engine/catalog-entry.js';
import { compareText } from '../../names/tags.js';
import { LiveMap } from './live-map.js';

/** This thread's object for one entry of the catalog. */
export interface Child {
  readonly entry: CatalogEntry;
  readonly key: string;
  readonly isLive: boolean;
}

/** This thread's objects for the children of one entry: each is made once, and listed by key. */
export class Children<C extends Child> {
  /** The parent's version at the last listing, or NaN if the listing may go stale without it. */
  settledAt = NaN;

  readonly #parent: CatalogEntry;
  readonly #make: (entry: CatalogEntry, key: string) => C | undefined;
  readonly #byAddress = new LiveMap<number, C>();
  #sorted: readonly C[] = [];

  /** `make` gives nothing for an entry that went while it was being read. */
  constructor(parent: CatalogEntry, make: (entry: CatalogEntry, key: string) => C | undefined) {
    this.#parent = parent;
    this.#make = make;
  }

  /** The object for an entry, whose key is read if the caller does not know it. */
  of(entry: CatalogEntry, key?: string): C | undefined {
    const known = this.#byAddress.get(entry.address);
    if (known?.entry.is(entry)) return known;

    key ??= entry.key();
    const child = key === undefined ? undefined : this.#make(entry, key);
    return child?.isLive ? this.#byAddress.set(entry.address, child) : child;
  }

  find(key: string): C | undefined {
    const entry = this.#parent.find(key);
    return entry && this.of(entry, key);
  }

  /** The live children. While they stay the same, so does the array. */
  *list(): Steps<readonly C[]> {
    const { version } = this.#parent;
    if (version === this.settledAt && this.#parent.isLive) return this.#sorted;

    const listed = this.#parent.children();
    const found = new Set<C>();
    for (const { entry, status } of listed) {
      const child = status === 'live' ? this.of(entry) : undefined;
      if (child) found.add(child);
      if (stepDone()) yield;
    }

    // Survivors come first and in order, which leaves the sort little to do.
    const survivors = this.#sorted.filter((child) => found.delete(child));
    if (found.size > 0 || survivors.length < this.#sorted.length) {
      this.#sorted = survivors.concat([...found]).sort((a, b) => compareText(a.key, b.key));
      if (this.#byAddress.size > this.#sorted.length) this.#byAddress.sweep();
    }

    // A pending entry goes live without another change of version.
    this.settledAt = listed.some(({ status }) => status === 'pending') ? NaN : version;
    return this.#sorted;
  }
}
