import { quote } from '../base/errors.js';
import { runAtOnce } from '../base/steps.js';
import type { CatalogEntry } from '../engine/catalog-entry.js';
import type { MetricKind } from '../engine/definition.js';
import { outOfMemory } from '../engine/memory.js';
import type { Clock } from '../metrics/clock.js';
import type { Reservoir } from '../metrics/reservoirs/reservoir.js';
import { resolveClock } from '../metrics/shared-clock.js';
import { overlay } from '../names/tags.js';
import { Catalog, closedError, type Group, type Settings } from './catalog.js';
import { Children } from './series/children.js';
import { conflict } from './definitions/reconcile.js';

/** A scope's key is its name, which is never empty. */
const GLOBAL_KEY = '';

export interface GroupSettings extends Settings {
  readonly scopeTag: string;
}

function placeOf({ key }: Catalog): string {
  return key === GLOBAL_KEY ? 'the global registry' : `the scope ${quote(key)}`;
}

/** One provider's catalogs, as this thread knows them: a global one, and one for each scope. */
export class CatalogGroup implements Group {
  readonly entry: CatalogEntry;
  readonly settings: GroupSettings;
  readonly clock: Clock;
  readonly catalogs: Children<Catalog>;
  readonly global: Catalog;

  /** `makeDefaultReservoir` is there only in the thread that made the provider. */
  constructor(
    entry: CatalogEntry,
    settings: GroupSettings,
    makeDefaultReservoir?: () => Reservoir,
  ) {
    this.entry = entry;
    this.settings = settings;
    this.clock = resolveClock(entry.engine, settings.clock);

    this.catalogs = new Children(entry, (child, key) => {
      const catalog = new Catalog(child, this.#settingsOf(key), this, key);
      catalog.makeDefaultReservoir = makeDefaultReservoir;
      return catalog;
    });
    this.global = this.obtain(GLOBAL_KEY);
  }

  get isLive(): boolean {
    return this.entry.isLive;
  }

  get scopeTag(): string {
    return this.settings.scopeTag;
  }

  /** The global catalog, then the scopes by name. */
  all(): readonly Catalog[] {
    return runAtOnce(this.catalogs.list());
  }

  /** Oldest first, with the removed scopes that a listener may not have been told of yet. */
  listed(): Catalog[] {
    return this.entry
      .children()
      .flatMap(({ entry, status }) =>
        status === 'pending' ? [] : (this.catalogs.of(entry) ?? []),
      );
  }

  obtain(key: string): Catalog {
    for (;;) {
      const entry = this.entry.findOrInsert(key, { note: JSON.stringify(this.#settingsOf(key)) });
      if (entry === 'parent-gone') throw closedError();
      if (typeof entry === 'string') throw outOfMemory('a scope could not be made');

      const catalog = this.catalogs.of(entry, key);
      if (catalog?.isLive) return catalog;
    }
  }

  vet(catalog: Catalog, key: string, kind: MetricKind): void {
    for (const other of this.all()) {
      const otherKind = other === catalog ? undefined : other.families.find(key)?.definition.kind;
      const bothScoped = catalog !== this.global && other !== this.global;
      if (otherKind === undefined || (bothScoped && otherKind === kind)) continue;

      throw conflict(
        `${quote(key)} is already a ${otherKind} in ${placeOf(other)}, ` +
          `so it cannot be a ${kind} in ${placeOf(catalog)}`,
      );
    }
  }

  #settingsOf(key: string): Settings {
    const { scopeTag, tags, ...common } = this.settings;
    const own = key === GLOBAL_KEY ? tags : overlay(tags, [[scopeTag, key]]);
    return { ...common, tags: own, group: this.entry.ref };
  }
}
