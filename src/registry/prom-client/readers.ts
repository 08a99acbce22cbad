// Whether a thread other than the first reads the shared registries. Each that does has an entry,
// which leaves with it.

import type { CatalogEntry } from '../../engine/catalog-entry.js';
import { isFirstThread } from '../../engine/share.js';
import { processEngine } from '../../engine/thread.js';
import { childOf, topEntry } from './directory.js';

let parent: CatalogEntry | undefined;
let isAnnounced = false;

function readers(): CatalogEntry {
  return (parent ??= childOf(topEntry(), 'readers'));
}

/** Says that this thread reads. */
export function announceReader(): void {
  if (isFirstThread || isAnnounced) return;

  readers().insert(processEngine.uniqueKey(), { transient: true });
  isAnnounced = true;
}

export function hasReaders(): boolean {
  return processEngine.kernel.populationOf(readers().address) > 0;
}
