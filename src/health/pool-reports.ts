// What pools say of workers whose heartbeats mislead, in a table that any thread can read.
//
// A worker of piscina waits for tasks in `Atomics.wait`, and runs one after another without turning
// its event loop. So its heartbeat is overdue whether it is idle, working well or deadlocked.
//
// The table is in shared memory. A slot is a thread id, 0 if the slot is free, and that thread's
// report in one word. Ids are never used twice, so the slot of a thread that has ended is free too.

import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { heartbeats } from '../engine/heartbeats.js';

export interface PoolReport {
  /**
   * - `exact`: the worker has been in one task for `busyMillis`, or is idle if that is 0.
   * - `bound`: for at most so long. Some of its pool's workers are busy, and it is not known which.
   * - `none`: it has been seen waiting for a task, and nobody reports on its pool.
   */
  readonly kind: (typeof KINDS)[number];
  readonly busyMillis: number;
}

const KINDS = ['exact', 'bound', 'none'] as const;
const KIND_BITS = 2;
const LONGEST_MILLIS = 2 ** (32 - KIND_BITS) - 1;

const SLOTS = 1024;
const ENVIRONMENT_KEY = 'shardmeter:pool-reports:1';

/** Workers that start from now on inherit it. */
const table = (getEnvironmentData(ENVIRONMENT_KEY) ??
  new SharedArrayBuffer(2 * SLOTS * Uint32Array.BYTES_PER_ELEMENT)) as SharedArrayBuffer;
setEnvironmentData(ENVIRONMENT_KEY, table);

const threadIds = new Uint32Array(table, 0, SLOTS);
const words = new Uint32Array(table, threadIds.byteLength, SLOTS);

/** -1 if the thread has no heartbeat to report on, or if the table is full. */
function slotOf(threadId: number): number {
  const own = threadIds.indexOf(threadId);
  if (own >= 0) return own;

  const holders = threadIds.slice();
  const live = new Set(heartbeats().map((heartbeat) => heartbeat.threadId));
  if (!live.has(threadId)) return -1;

  return holders.findIndex(
    (holder, slot) =>
      (holder === 0 || !live.has(holder)) &&
      Atomics.compareExchange(threadIds, slot, holder, threadId) === holder,
  );
}

export function reportOnWorker(threadId: number, { kind, busyMillis }: PoolReport): void {
  const slot = slotOf(threadId);
  const millis = Math.min(busyMillis, LONGEST_MILLIS);
  if (slot >= 0) Atomics.store(words, slot, (millis << KIND_BITS) | KINDS.indexOf(kind));
}

export function withdrawReport(threadId: number): void {
  const slot = threadIds.indexOf(threadId);
  if (slot >= 0) Atomics.compareExchange(threadIds, slot, threadId, 0);
}

export function poolReportOn(threadId: number): PoolReport | undefined {
  const slot = threadId === 0 ? -1 : threadIds.indexOf(threadId);
  if (slot < 0) return undefined;

  const word = Atomics.load(words, slot);
  return { kind: KINDS[word % 2 ** KIND_BITS]!, busyMillis: word >>> KIND_BITS };
}
