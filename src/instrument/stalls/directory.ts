// Which stall watches the process has. The list is in shared memory, so every thread finds it, and
// a watch leaves it when its thread ends.

import { BroadcastChannel } from 'node:worker_threads';
import { CatalogEntry } from '../../engine/catalog-entry.js';
import { outOfMemory } from '../../engine/memory.js';
import { processEngine } from '../../engine/thread.js';
import type { ListedWatch, ToInbox } from './protocol.js';

const DIRECTORY_KEY = 'stall-watches';

/** The directory is never removed. */
let found: CatalogEntry | undefined;

/** Returns what takes the watch off the list. */
export function enlist(watch: ListedWatch): () => void {
  const directory = CatalogEntry.root(processEngine).findOrInsert(DIRECTORY_KEY);
  const entry =
    typeof directory === 'string'
      ? directory
      : directory.insert(watch.inbox, { note: JSON.stringify(watch), transient: true });

  if (typeof entry === 'string') throw outOfMemory('stalls cannot be watched');
  return () => void entry.remove();
}

/** Differs after any change to the list, and costs less to read. */
export function listVersion(): number | undefined {
  return (found ??= CatalogEntry.root(processEngine).find(DIRECTORY_KEY))?.version;
}

/** Oldest first. */
export function listWatches(): ListedWatch[] {
  const children = CatalogEntry.root(processEngine).find(DIRECTORY_KEY)?.children() ?? [];

  return children.flatMap(({ entry, status }) => {
    const note = status === 'live' ? entry.note() : undefined;
    return note === undefined ? [] : [JSON.parse(note) as ListedWatch];
  });
}

export function tellWatcher({ inbox }: ListedWatch, message: ToInbox): void {
  const channel = new BroadcastChannel(inbox);
  channel.postMessage(message);
  channel.close();
}
