// The profile that is being taken. It is noted in shared memory, since the admin server and the
// inspection socket may each have a thread.

import { CatalogEntry } from '../../engine/catalog-entry.js';
import { processEngine } from '../../engine/thread.js';
import { Refusal } from '../answer.js';

const KEY = 'running-profile';

/** Returns what ends the turn. A full memory is no reason to refuse a profile. */
export function takeTurn(threadId: number): () => void {
  const details = { note: `${threadId}`, transient: true };
  const entry = CatalogEntry.root(processEngine).insert(KEY, details);
  if (entry === 'taken') throw new Refusal(409, 'Another profile is being taken');

  return () => {
    if (typeof entry !== 'string') entry.remove();
  };
}

export function profiledThread(): number | undefined {
  const note = CatalogEntry.root(processEngine).find(KEY)?.note();
  return note === undefined ? undefined : Number(note);
}
