// Which workers have loaded the prom-client API.

import { CatalogEntry } from '../engine/catalog-entry.js';
import { isFirstThread } from '../engine/hold.js';
import { outOfMemory } from '../engine/memory.js';
import { processEngine } from '../engine/thread.js';

/** An entry that all threads know by its key, or one of its children. */
export function commonEntry(key: string, parent = CatalogEntry.root(processEngine)): CatalogEntry {
  const entry = parent.findOrInsert(key);
  if (typeof entry === 'string') throw outOfMemory('a registry could not be made');
  return entry;
}

/** Has a child for each live one. */
const workers = commonEntry('prom-client workers');

if (!isFirstThread(processEngine)) {
  workers.findOrInsert(String(processEngine.ownerId), { transient: true });
}

export function workerCount(): number {
  // This removes the children of the workers that have ended.
  processEngine.kernel.collect();
  return workers.population;
}

/** Calls back within half a second of each new one. Returns a function that ends this. */
export function onNewWorker(callback: () => void): () => void {
  let seenAt = workers.version;
  const check = (): void => {
    const hasNew = workers.version !== seenAt && workerCount() > 0;
    seenAt = workers.version;
    if (hasNew) callback();
  };

  processEngine.periodicTasks.add(check);
  return () => void processEngine.periodicTasks.delete(check);
}
