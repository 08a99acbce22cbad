// Making catalogs, finding them again, and deciding how long each lasts.
//
// A registry that was never shared goes when its thread ends or nothing refers to it any more. One
// that was shared may be wanted by a handle still in transit, so it stays until it is closed.

import { checkFunction, checkOptions } from '../base/checks.js';
import { MetricsError } from '../base/errors.js';
import { CatalogEntry, type PortableEntry } from '../engine/catalog-entry.js';
import { reportMemoryPressure } from '../engine/memory-pressure.js';
import { outOfMemory } from '../engine/memory.js';
import { processEngine } from '../engine/thread.js';
import { type Clock, systemClock } from '../metrics/clock.js';
import { describeReservoir, type ReservoirSettings } from '../metrics/reservoirs/binding.js';
import type { Reservoir } from '../metrics/reservoirs/reservoir.js';
import { SketchReservoir } from '../metrics/reservoirs/sketch.js';
import { referTo } from '../metrics/shared-clock.js';
import { checkTags, type Tags } from '../names/tags.js';
import { CatalogGroup, type GroupSettings } from './catalog-group.js';
import { Catalog, closedError, type Settings } from './catalog.js';

export interface RegistryOptions {
  /** For rates, timers and reservoirs that have no clock of their own. */
  readonly clock?: Clock;
  /** For histograms and timers that are given no reservoir. */
  readonly defaultReservoir?: (() => Reservoir) | 'none';
  /** Added to every series in snapshots and outputs. A series' own tag of the same name wins. */
  readonly tags?: Tags;
}

const unreachable = new FinalizationRegistry<CatalogEntry>((entry) => entry.remove());

/** The shared catalogs and groups that this thread uses. Being here keeps their gauges alive. */
const kept = new Map<string, Catalog | CatalogGroup>();

processEngine.periodicTasks.add(() => {
  for (const [id, { isLive }] of kept) {
    if (!isLive) kept.delete(id);
  }
});

function describeDefault(make: RegistryOptions['defaultReservoir']): ReservoirSettings {
  if (make === 'none') return { reservoir: { type: 'none' } };

  const sketch = describeReservoir(processEngine, new SketchReservoir());
  if (make === undefined) return sketch;

  // Another thread cannot make a reservoir of the user's own.
  const chosen = describeReservoir(processEngine, checkFunction('defaultReservoir', make)());
  return chosen.reservoir?.type === 'custom' ? sketch : chosen;
}

function makerOf({ defaultReservoir }: RegistryOptions): (() => Reservoir) | undefined {
  return defaultReservoir === 'none' ? undefined : defaultReservoir;
}

function settingsFrom(options: RegistryOptions): Settings {
  checkOptions('a registry', options, ['clock', 'defaultReservoir', 'tags']);
  const { clock = systemClock, defaultReservoir, tags = {} } = options;

  return {
    tags: checkTags(tags),
    clock: referTo(processEngine, clock),
    defaultReservoir: describeDefault(defaultReservoir),
  };
}

function createEntry(settings: Settings): CatalogEntry {
  reportMemoryPressure(processEngine);
  const details = { note: JSON.stringify(settings), transient: true };
  const entry = CatalogEntry.root(processEngine).insert(processEngine.uniqueKey(), details);
  if (typeof entry === 'string') throw outOfMemory('a registry could not be made');
  return entry;
}

export function createCatalog(options: RegistryOptions, more?: Partial<Settings>): Catalog {
  const settings = { ...settingsFrom(options), ...more };
  const catalog = new Catalog(createEntry(settings), settings);
  catalog.makeDefaultReservoir = makerOf(options);
  unreachable.register(catalog, catalog.entry, catalog);
  return catalog;
}

export function createGroup(scopeTag: string, options: RegistryOptions): CatalogGroup {
  const settings = { ...settingsFrom(options), scopeTag };
  const group = new CatalogGroup(createEntry(settings), settings, makerOf(options));
  unreachable.register(group, group.entry, group);
  return group;
}

/** This thread's object for an entry that any thread may have made. Undefined once it has gone. */
function objectAt(entry: CatalogEntry): Catalog | CatalogGroup | undefined {
  const known = kept.get(entry.id);
  const note = known ? undefined : entry.note();
  if (!entry.isLive || note === undefined) return entry.isLive ? known : undefined;

  const settings = JSON.parse(note) as Settings | GroupSettings;
  if (settings.group) {
    const group = objectAt(entry.sibling(settings.group)) as CatalogGroup | undefined;
    return group?.catalogs.of(entry);
  }

  const made =
    'scopeTag' in settings ? new CatalogGroup(entry, settings) : new Catalog(entry, settings);
  kept.set(entry.id, made);
  return made;
}

export function catalogAt(entry: CatalogEntry): Catalog | undefined {
  return objectAt(entry) as Catalog | undefined;
}

/** The catalog under a key that all threads know, made by whichever asks first. It is never closed. */
export function wellKnownCatalog(key: string): Catalog {
  const entry = CatalogEntry.root(processEngine).findOrInsert(key, {
    note: JSON.stringify(settingsFrom({})),
  });
  if (typeof entry === 'string') throw outOfMemory('a registry could not be made');
  return catalogAt(entry)!;
}

export function isKept(catalog: Catalog): boolean {
  return kept.has((catalog.group ?? catalog).entry.id);
}

/** Makes a catalog last until it is closed, with its provider and all that is mounted in it. */
export function keepCatalog(catalog: Catalog): void {
  if (isKept(catalog)) return;

  const whole = (catalog.group as CatalogGroup | undefined) ?? catalog;
  unreachable.unregister(whole);
  kept.set(whole.entry.id, whole);
  whole.entry.disown();

  for (const member of catalog.group?.all() ?? [catalog]) member.mounted.forEach(keepCatalog);
}

export function shareCatalog(catalog: Catalog): PortableEntry {
  if (!catalog.isLive) throw closedError();

  keepCatalog(catalog);
  return catalog.entry.toPortable();
}

export function shareGroup(group: CatalogGroup): PortableEntry {
  shareCatalog(group.global);
  return group.entry.toPortable();
}

function attach(handle: unknown, wantsGroup: boolean): Catalog | CatalogGroup {
  const found = objectAt(CatalogEntry.fromPortable(handle));
  if (!found) throw closedError();
  if ('catalogs' in found === wantsGroup) return found;

  const [owner, other] = wantsGroup
    ? ['MetricRegistry', 'ScopeProvider']
    : ['ScopeProvider', 'MetricRegistry'];
  throw new MetricsError(
    'SHARDMETER_INVALID_HANDLE',
    `This is a ${owner}'s handle, not a ${other}'s`,
  );
}

export function attachCatalog(handle: unknown): Catalog {
  return attach(handle, false) as Catalog;
}

export function attachGroup(handle: unknown): CatalogGroup {
  return attach(handle, true) as CatalogGroup;
}
