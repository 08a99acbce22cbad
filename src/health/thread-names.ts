// The `name` option of each worker, for when the inspector cannot be asked.

import workerThreads from 'node:worker_threads';
import { CatalogEntry } from '../engine/catalog-entry.js';
import { processEngine } from '../engine/thread.js';
import { givenName } from './given-name.js';
import type { InspectedThread } from './inspector.js';

const DIRECTORY_KEY = 'thread-names';
const LONGEST_NAME = 256;

/** Before Node 22.20 a worker does not know its name, and only the inspector tells it. */
let lastListed = new Map<number, string>();

/** Leaves this thread's name in shared memory, until the thread ends. */
export function publishThreadName(): void {
  const { threadId, threadName } = workerThreads as { threadId: number; threadName?: string };
  const name = givenName(threadName).slice(0, LONGEST_NAME);
  if (threadId === 0 || name === '') return;

  const directory = CatalogEntry.root(processEngine).findOrInsert(DIRECTORY_KEY);
  if (typeof directory === 'string') return;
  directory.insert(`${threadId}`, { note: name, transient: true });
}

export function rememberNames(workers: readonly InspectedThread[]): void {
  lastListed = new Map(workers.map(({ threadId, name }) => [threadId, name]));
}

/** Empty if the worker has none, or it is not known. */
export function workerName(threadId: number): string {
  const published = CatalogEntry.root(processEngine).find(DIRECTORY_KEY)?.find(`${threadId}`);
  return published?.note() ?? lastListed.get(threadId) ?? '';
}
