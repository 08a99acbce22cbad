// Which controls the process has. The list is in shared memory, so it is whole even while a thread
// is stuck, and a thread's controls leave it when the thread ends.

import { CatalogEntry } from '../engine/catalog-entry.js';
import { processEngine } from '../engine/thread.js';

const DIRECTORY_KEY = 'controls';

export interface ListedControl {
  /** No other control has it in the life of the process. */
  readonly id: string;
  readonly name: string;
  readonly description: string;
  readonly threadId: number;
  /** The channel on which its thread takes requests. */
  readonly inbox: string;
}

/**
 * Returns what takes the control off the list. With the memory full it is not listed: the engine
 * warns of that, and whatever exposed it goes on working.
 */
export function enlist(control: ListedControl): () => void {
  const directory = CatalogEntry.root(processEngine).findOrInsert(DIRECTORY_KEY);
  const entry =
    typeof directory === 'string'
      ? directory
      : directory.insert(control.id, { note: JSON.stringify(control), transient: true });

  return () => {
    if (typeof entry !== 'string') entry.remove();
  };
}

/** Oldest first. */
export function listControls(): ListedControl[] {
  // A dead thread's entries go in a sweep, and the regular one may be half a second away.
  processEngine.kernel.collect();

  const children = CatalogEntry.root(processEngine).find(DIRECTORY_KEY)?.children() ?? [];

  return children.flatMap(({ entry, status }) => {
    const note = status === 'live' ? entry.note() : undefined;
    return note === undefined ? [] : [JSON.parse(note) as ListedControl];
  });
}
