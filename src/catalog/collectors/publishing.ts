// Running a catalog's collectors for other threads, which can neither call them nor wait for them.
//
// A worker always publishes, because another thread usually does the scraping. A collector may have
// effects, such as a query, so the first thread publishes only while another thread reads.

import { after, systemMillis } from '../../base/time.js';
import { isFirstThread } from '../../engine/hold.js';
import { isKept } from '../catalog-store.js';
import type { Catalog } from '../catalog.js';
import type { Collector } from './collector.js';

/** Just under two turns of the engine's periodic tasks. */
const PERIOD_MILLIS = 900;

/** A collector that returns a promise is likely to ask a database or a service. */
const ASYNC_PERIOD_MILLIS = 4900;

const publishing = new WeakSet<Catalog>();
const announced = new WeakSet<Catalog>();

function liveReaders(catalog: Catalog, readers = catalog.current().readers ?? []): number[] {
  return readers.filter((ownerId) => catalog.engine.kernel.isOwnerAlive(ownerId));
}

/** Has the first thread publish for as long as this thread lives. */
export function announceReader(catalog: Catalog): void {
  const { engine } = catalog;
  if (announced.has(catalog) || isFirstThread(engine) || !isKept(catalog)) return;

  try {
    catalog.changeSettings(({ readers }) => ({
      readers: [...liveReaders(catalog, readers), engine.ownerId],
    }));
    announced.add(catalog);
  } catch {
    // The shared memory is full. The next reading tries again.
  }
}

/** Runs the collectors that have not run for other threads lately. */
export function publishCollected(catalog: Catalog): void {
  const now = systemMillis();
  for (const collector of catalog.collectors) {
    if (now < collector.dueAt || collector.pending) continue;
    collector.dueAt = now + (collector.refresh() ? ASYNC_PERIOD_MILLIS : PERIOD_MILLIS);
  }
}

function publishIfRead(catalog: Catalog): void {
  if (catalog.collectors.size === 0 || !catalog.isLive || !isKept(catalog)) return;
  if (!isFirstThread(catalog.engine) || liveReaders(catalog).length > 0) publishCollected(catalog);
}

/** The collector runs before each reading of the catalog, until it is deleted from `catalog.collectors`. */
export function attachCollector(catalog: Catalog, collector: Collector): void {
  if (catalog.collectors.has(collector)) return;

  catalog.collectors.add(collector);
  if (!publishing.has(catalog)) catalog.engine.whileReachable(catalog, publishIfRead);
  publishing.add(catalog);
  if (!isFirstThread(catalog.engine)) after(0, () => publishIfRead(catalog));
}
