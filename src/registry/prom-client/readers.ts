// The threads other than the first that read the shared registries.

import type { CatalogEntry } from '../../engine/catalog-entry.js';
import { isFirstThread } from '../../engine/share.js';
import { processEngine } from '../../engine/thread.js';
import { childOf, topEntry } from './directory.js';

let isAnnounced = false;

/**
 * Has a child for each reader, which leaves with its thread. Making it throws at the memory cap, so
 * the drop-in does that as it loads.
 */
export function readersEntry(): CatalogEntry {
  return childOf(topEntry(), 'readers');
}

/** Says that this thread reads. */
export function announceReader(): void {
  if (isFirstThread || isAnnounced) return;

  readersEntry().insert(processEngine.uniqueKey(), { transient: true });
  isAnnounced = true;
}
