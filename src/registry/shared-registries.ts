import { invalidOption, MetricsError, quote } from '../base/errors.js';
import { catalogAt, keepCatalog, type RegistryOptions } from '../catalog/catalog-store.js';
import { closedError } from '../catalog/catalog.js';
import { conflict } from '../catalog/definitions/reconcile.js';
import { CatalogEntry, type EntryRef } from '../engine/catalog-entry.js';
import { outOfMemory } from '../engine/memory.js';
import { processEngine } from '../engine/thread.js';
import { LONGEST_KEY } from '../names/metric-name.js';
import { MetricRegistry, registryOver } from './registry.js';

/** Each child of this entry is a name, and its note says where that registry is. */
const DIRECTORY_KEY = 'shared-registries';

/** The default registry's child. No other name is empty. */
const DEFAULT_KEY = '';

function directory(): CatalogEntry {
  const entry = CatalogEntry.root(processEngine).findOrInsert(DIRECTORY_KEY);
  if (typeof entry === 'string') throw outOfMemory('the shared registries could not be listed');
  return entry;
}

function checkName(name: string): string {
  if (typeof name === 'string' && name !== '' && name.length <= LONGEST_KEY) {
    return name.toWellFormed();
  }
  throw invalidOption("A registry's name", `a string of 1 to ${LONGEST_KEY} characters`, name);
}

/** A registry that has been closed gives up its name. */
function registryAt(entry: CatalogEntry | undefined): MetricRegistry | undefined {
  const note = entry?.note();
  if (!entry || note === undefined) return undefined;

  const catalog = catalogAt(entry.sibling(JSON.parse(note) as EntryRef));
  if (!catalog) entry.remove();
  return catalog && registryOver(catalog);
}

/** Returns the registry that has the key already, or else gives it to this one. */
function claim(key: string, registry: MetricRegistry): MetricRegistry | undefined {
  const catalog = (registry as Partial<MetricRegistry> | undefined)?.catalog;
  if (!catalog) throw invalidOption('A shared registry', 'a MetricRegistry', registry);
  if (!catalog.isLive) throw closedError();
  if (catalog.engine !== processEngine) {
    throw conflict('This registry was attached from another memory');
  }

  for (;;) {
    const existing = registryAt(directory().find(key));
    if (existing) return existing;

    keepCatalog(catalog);
    const outcome = directory().insert(key, { note: JSON.stringify(catalog.entry.ref) });
    if (outcome === 'no-memory') {
      throw outOfMemory(`the registry ${quote(key)} could not be listed`);
    }
    if (outcome !== 'taken') return undefined;
  }
}

function getOrCreate(name: string, options?: RegistryOptions): MetricRegistry {
  const found = registryAt(directory().find(checkName(name)));
  if (found) return found;

  const made = new MetricRegistry(options);
  const rival = claim(checkName(name), made);
  if (rival) made.close();
  return rival ?? made;
}

function tryGetDefault(): MetricRegistry | undefined {
  return registryAt(directory().find(DEFAULT_KEY));
}

/**
 * Registries by name, the same in every thread.
 *
 * @example
 * SharedMetricRegistries.getOrCreate('billing').counter('invoices').inc();
 */
export const SharedMetricRegistries = Object.freeze({
  /** The options count only if this call makes the registry. */
  getOrCreate,

  /** Names a registry, unless the name is taken. Then it returns the one that has the name. */
  add(name: string, registry: MetricRegistry): MetricRegistry | undefined {
    return claim(checkName(name), registry);
  },

  /** Frees a name. The registry goes on working for those who have it, until it is closed. */
  remove(name: string): boolean {
    return directory().find(checkName(name))?.remove() ?? false;
  },

  /** Sorted. */
  names(): string[] {
    const listed = directory().children();
    const live = listed.filter(({ entry, status }) => status === 'live' && registryAt(entry));
    return live.flatMap(({ entry }) => entry.key() || []).sort();
  },

  /** Frees every name, and forgets the default. */
  clear(): void {
    for (const { entry } of directory().children()) entry.remove();
  },

  /** Makes the registry of a name the default. That can be done once. */
  setDefault(name: string, registry?: MetricRegistry): MetricRegistry {
    const alreadySet = (): MetricsError =>
      new MetricsError(
        'SHARDMETER_INVALID_STATE',
        'The default shared registry has already been set',
      );
    if (tryGetDefault()) throw alreadySet();

    const chosen = registry ?? getOrCreate(name);
    const holder = claim(checkName(name), chosen);
    if (holder && !holder.catalog.entry.is(chosen.catalog.entry)) {
      throw conflict(`Another shared registry is already called ${quote(name)}`);
    }

    if (claim(DEFAULT_KEY, chosen)) throw alreadySet();
    return chosen;
  },

  /** Throws if none has been set. */
  getDefault(): MetricRegistry {
    const registry = tryGetDefault();
    if (registry) return registry;
    throw new MetricsError(
      'SHARDMETER_NOT_FOUND',
      'No default shared registry has been set: call setDefault()',
    );
  },

  tryGetDefault,
});
