// The registry of the decorators that are given none. It is the same in every thread, so the choice
// is the note of a catalog entry. A new choice replaces the entry, which a thread sees in one word.

import { MetricsError } from '../../base/errors.js';
import { catalogAt, keepCatalog } from '../../catalog/catalog-store.js';
import { closedError } from '../../catalog/catalog.js';
import { CatalogEntry, type EntryRef } from '../../engine/catalog-entry.js';
import { outOfMemory } from '../../engine/memory.js';
import { processEngine } from '../../engine/thread.js';
import { type MetricRegistry, metrics, registryOver } from '../../registry/registry.js';
import { SharedMetricRegistries } from '../../registry/shared-registries.js';
import { checkRegistry } from '../instrumentation.js';
import { keepWith, WeakList } from './weak-list.js';

const KEY = 'decorators-registry';

const listeners = new WeakList<() => void>();

/** Undefined before the first look, and while the memory is too full to make the entry. */
let choice: CatalogEntry | undefined;
let current: MetricRegistry | undefined;

function readChoice(): MetricRegistry {
  const entry = CatalogEntry.root(processEngine).findOrInsert(KEY);
  choice = typeof entry === 'string' ? undefined : entry;

  const note = choice?.note();
  const catalog = note ? catalogAt(choice!.sibling(JSON.parse(note) as EntryRef)) : undefined;
  const registry = catalog?.isLive ? registryOver(catalog) : metrics;

  const previous = current;
  current = registry;
  if (previous && previous !== registry) for (const listener of listeners) listener();
  return registry;
}

export function defaultRegistry(): MetricRegistry {
  return current?.catalog.isLive && choice?.isLive !== false ? current : readChoice();
}

/** A gauge has no calls in which to notice what another thread chose. */
function pollChoice(): void {
  if (choice) defaultRegistry();
  else readChoice();
}

/** Calls the listener, which must not throw, after each change for as long as `owner` lives. */
export function onDefaultChange(owner: object, listener: () => void): void {
  listeners.add(keepWith(owner, listener));
  processEngine.periodicTasks.add(pollChoice);
}

/**
 * Sets the registry of every decorator and wrapper that is given none, in all threads, also for the
 * classes that are defined already. A string is the name of a shared registry.
 *
 * @example
 * setDefaultRegistry(new MetricRegistry({ tags: { service: 'shop' } }));
 */
export function setDefaultRegistry(registry: MetricRegistry | string): void {
  const { catalog } =
    typeof registry === 'string'
      ? SharedMetricRegistries.getOrCreate(registry)
      : checkRegistry(registry);

  if (!catalog.isLive) throw closedError();
  if (catalog.engine !== processEngine) {
    throw new MetricsError('SHARDMETER_CONFLICT', 'This registry was attached from another memory');
  }
  keepCatalog(catalog);

  const root = CatalogEntry.root(processEngine);
  for (;;) {
    root.find(KEY)?.remove();
    const entry = root.insert(KEY, { note: JSON.stringify(catalog.entry.ref) });
    if (entry === 'no-memory') throw outOfMemory('the default registry could not be set');
    if (entry !== 'taken') return void readChoice();
  }
}
