import { MetricsError, quote } from '../base/errors.js';
import type { Steps } from '../base/steps.js';
import type { CatalogEntry, EntryRef } from '../engine/catalog-entry.js';
import type { ClockRef, MetricDefinition, MetricKind } from '../engine/definition.js';
import type { Engine } from '../engine/engine.js';
import { outOfMemory } from '../engine/memory.js';
import type { Clock } from '../metrics/clock.js';
import {
  bindReservoir,
  describeReservoir,
  type ReservoirSettings,
} from '../metrics/reservoirs/binding.js';
import type { Reservoir } from '../metrics/reservoirs/reservoir.js';
import { resolveClock } from '../metrics/shared-clock.js';
import { ownReservoirOf } from '../metrics/snapshots/read.js';
import type { ParsedName } from '../names/metric-name.js';
import { encodeTags, invalidTags, type TagPairs } from '../names/tags.js';
import type { Children } from './series/children.js';
import type { Collector } from './collectors/collector.js';
import { extendTags } from './common-tags.js';
import type { ChangeSink, FamilyEntry, FamilyRows, Obtained } from './series/family-entry.js';
import { Keys } from './series/keys.js';
import type { Registration } from './definitions/options.js';
import type { SeriesEntry } from './series/series-entry.js';

/** What a registry was made with. The catalog stores it as JSON, for the threads that attach. */
export interface Settings {
  /** These can be added to. Read them through `tags()`. */
  readonly tags: TagPairs;
  readonly clock?: ClockRef;
  readonly defaultReservoir: ReservoirSettings;
  readonly noop?: boolean;
  /** The provider that the registry belongs to. */
  readonly group?: EntryRef;
  /** These change too. Read them through `mounts()`. */
  readonly mounts?: readonly Mount[];
  /** The owner ids of the threads, other than the first, that have read it. */
  readonly readers?: readonly number[];
  /** Its metrics are exposed in this format already, and keep those names where it is included. */
  readonly exposedAs?: 'text' | 'openmetrics';
}

/** Another registry, which shows in this one under a prefix. */
export interface Mount {
  readonly prefix: string;
  readonly tags: TagPairs;
  readonly child: EntryRef;
  /** Tells apart the mounts that `include` made. Their families hide the parent's of the same name. */
  readonly inclusion?: string;
  /** That hiding is meant, and not warned of. */
  readonly replaces?: boolean;
}

/** What a catalog needs of its provider. */
export interface Group {
  readonly entry: CatalogEntry;
  readonly isLive: boolean;
  readonly global: Catalog;
  readonly scopeTag: string;
  all(): readonly Catalog[];
  /** Throws if another catalog of the group uses the key in a conflicting way. */
  vet(catalog: Catalog, key: string, kind: MetricKind): void;
}

export function closedError(): MetricsError {
  return new MetricsError('SHARDMETER_CLOSED', 'This registry has been closed');
}

/** The keys and series of one registry, as this thread knows them. */
export class Catalog implements ChangeSink {
  readonly entry: CatalogEntry;
  readonly engine: Engine;
  readonly settings: Settings;
  readonly clock: Clock;
  readonly families: Children<FamilyEntry>;
  readonly sinks = new Set<ChangeSink>();
  /** This thread's. */
  readonly collectors = new Set<Collector>();
  readonly group: Group | undefined;

  /** Within a group: the name of the scope, or '' for the global catalog. */
  readonly key: string;

  /** The registries that this thread mounted here. They last at least as long as this one. */
  readonly mounted = new Set<Catalog>();

  /** A function cannot be shared, so only the thread that made the registry has it. */
  makeDefaultReservoir: (() => Reservoir) | undefined;

  readonly #keys: Keys;
  #note: string | undefined;
  #latest: Settings;

  constructor(entry: CatalogEntry, settings: Settings, group?: Group, key = '') {
    this.group = group;
    this.key = key;
    this.entry = entry;
    this.engine = entry.engine;
    this.settings = this.#latest = settings;
    this.clock = resolveClock(entry.engine, settings.clock);
    this.#keys = new Keys(entry, this);
    this.families = this.#keys.families;
  }

  get isLive(): boolean {
    return this.entry.isLive;
  }

  changed(familyEntry?: FamilyEntry, seriesEntry?: SeriesEntry): void {
    for (const sink of this.sinks) sink.changed(familyEntry, seriesEntry);
  }

  tags(): TagPairs {
    return this.current().tags;
  }

  /** Adds to the tags of every series, in all threads. Throws if that would change a tag's meaning. */
  setTags(added: TagPairs): void {
    this.changeSettings(({ tags }) => ({ tags: extendTags(tags, added, this.#keys) }));
  }

  mounts(): readonly Mount[] {
    return this.current().mounts ?? [];
  }

  changeMounts(change: (mounts: readonly Mount[]) => Mount[]): void {
    this.changeSettings(({ mounts = [] }) => ({ mounts: change(mounts) }));
  }

  /** A scoped metric cannot have the scope's tag, or two scopes could look alike. */
  checkTagNames(tagNames: readonly string[]): void {
    const reserved = this.key && this.group?.scopeTag;
    if (reserved && tagNames.includes(reserved)) {
      throw invalidTags(
        `The tag ${quote(reserved)} tells scopes apart, so a scoped metric cannot have it`,
      );
    }
  }

  /** A tag that the registry adds to every series anyway is no part of a series' identity. */
  tagKeyOf(pairs: TagPairs): string {
    const tags = pairs.length === 0 ? pairs : this.tags();
    const isCommon = ([name, value]: TagPairs[number]): boolean =>
      tags.some((common) => common[0] === name && common[1] === value);

    return encodeTags(tags.length === 0 ? pairs : pairs.filter((pair) => !isCommon(pair)));
  }

  /** Gets or creates a key. `defaults` fills in what the first call leaves out. */
  declare(key: string, requested: MetricDefinition, defaults = this.#defaults): FamilyEntry {
    for (;;) {
      let entry: CatalogEntry | string | undefined = this.entry.find(key);
      if (!entry) this.group?.vet(this, key, requested.kind);
      entry ??= this.entry.insert(key, { note: JSON.stringify(defaults(requested)) });

      if (entry === 'parent-gone') throw closedError();
      if (entry === 'no-memory') throw outOfMemory(`${quote(key)} could not be made`);

      const familyEntry = typeof entry === 'string' ? undefined : this.families.of(entry, key);
      if (familyEntry?.agree(requested) && this.#vet(familyEntry)) return familyEntry;
    }
  }

  obtain({ key, pairs }: ParsedName, registration: Registration): SeriesEntry {
    const declare = (): FamilyEntry => this.declare(key, registration.requested);
    const equip = (seriesEntry: SeriesEntry): void => this.equip(seriesEntry, registration);
    return this.settle(key, declare, (familyEntry) =>
      familyEntry.obtain(this.tagKeyOf(pairs), equip),
    );
  }

  /** Joins a gauge to the function, or a histogram or timer to the reservoir, that was asked for. */
  equip(seriesEntry: SeriesEntry, { makeReservoir, read }: Registration): void {
    if (read && seriesEntry.metric.kind === 'gauge') return seriesEntry.metric.follow(read);

    if (!makeReservoir && !this.makeDefaultReservoir) return;

    const { series } = seriesEntry.metric;
    const wantsOwn = series.resolved.definition.reservoir?.type === 'custom';
    if (wantsOwn && ownReservoirOf(series)) return;

    const reservoir = (makeReservoir ?? (wantsOwn ? this.makeDefaultReservoir : undefined))?.();
    if (reservoir) bindReservoir(series, reservoir);
  }

  /** Adds a series under a key. It retries if another thread removed the key in between. */
  settle(
    key: string,
    declare: () => FamilyEntry,
    add: (familyEntry: FamilyEntry) => Obtained,
  ): SeriesEntry {
    for (;;) {
      const outcome = add(declare());
      if (typeof outcome !== 'string') return outcome;
      if (outcome === 'no-memory') throw outOfMemory(`${quote(key)} could not be made`);
    }
  }

  /** Removes one series. A bare key that has no untagged series removes all series under it. */
  remove({ key, pairs }: ParsedName): boolean {
    const familyEntry = this.families.find(key);
    if (!familyEntry) return false;

    const seriesEntry = familyEntry.find(this.tagKeyOf(pairs));
    if (seriesEntry) return familyEntry.removeSeries(seriesEntry);
    return pairs.length === 0 && familyEntry.removeAll();
  }

  /** True for the one caller that closed it. */
  close(): boolean {
    const closed = this.entry.remove();
    this.changed();
    this.engine.kernel.collect();
    return closed;
  }

  rows(): Steps<readonly FamilyRows[]> {
    return this.#keys.rows();
  }

  /** The settings as any thread last changed them. */
  current(): Settings {
    const note = this.entry.note();
    if (note !== undefined && note !== this.#note) {
      this.#note = note;
      this.#latest = JSON.parse(note) as Settings;
    }
    return this.#latest;
  }

  changeSettings(change: (current: Settings) => Partial<Settings>): void {
    while (this.isLive) {
      const current = this.current();
      const expected = this.#note;
      const note = JSON.stringify({ ...current, ...change(current) });
      if (this.entry.replaceNote(expected, note)) return;
    }
  }

  readonly #defaults = (requested: MetricDefinition): MetricDefinition => {
    const definition = { ...requested, clock: this.settings.clock };
    if (requested.reservoir || (requested.kind !== 'histogram' && requested.kind !== 'timer')) {
      return definition;
    }

    const reservoir = this.makeDefaultReservoir?.();
    return {
      ...definition,
      ...(reservoir ? describeReservoir(this.engine, reservoir) : this.settings.defaultReservoir),
    };
  };

  /**
   * Looks at the rest of the group again once the key exists. Of two threads that add clashing keys
   * at once, at least one sees the other's here, before either has a series, and withdraws its own.
   */
  #vet(familyEntry: FamilyEntry): boolean {
    try {
      if (!familyEntry.vetted) this.group?.vet(this, familyEntry.key, familyEntry.definition.kind);
    } catch {
      if (familyEntry.entry.removeIfEmpty() || !familyEntry.isLive) return false;
    }
    return (familyEntry.vetted = true);
  }
}
