// The threads by their heartbeats, which are in shared memory, so that no thread is interrupted.
// What `shardmeter/runtime` measures is added where it is registered, under either set of names.

import { threadId as ownThreadId } from 'node:worker_threads';
import { overdueBeats } from '../../health/overdue-beats.js';
import { workerName } from '../../health/thread-names.js';
import { threadLabel } from '../../health/thread-states.js';
import type { MetricName } from '../../names/metric-name.js';
import type { MetricValue } from '../../snapshot/values.js';
import { headlineOf } from './rows.js';
import { BLOCKED_MILLIS, type Thread, type Vitals } from './wire.js';

const MOST_THREADS = 100;

const THREAD_FIELDS = new Map<string, keyof Thread>([
  ['nodejs.eventloop.utilization.ratio', 'utilization'],
  ['nodejs.eventloop.delay', 'delayP99'],
  ['nodejs.heap.used.bytes', 'heapBytes'],
  ['nodejs_heap_size_used_bytes', 'heapBytes'],
]);

const VITAL_FIELDS = new Map<string, keyof Vitals>([
  ['process.cpu.seconds', 'cpuSeconds'],
  ['process.resident_memory.bytes', 'residentBytes'],
  ['process.uptime.seconds', 'uptimeSeconds'],
]);

/** Under prom-client's names the main thread's series have no tag. */
function threadOf({ tags }: MetricName): number {
  return Number(tags.thread ?? 0);
}

export class RuntimeTable {
  /** Also of the threads that are beyond the table's limit. */
  readonly threadCount: number;
  /** Undefined while its event loop turns. */
  readonly mainBlockedMillis: number | undefined;
  vitals: Vitals = {};

  readonly #threads = new Map<number, Thread>();

  constructor(withThreads: boolean) {
    const overdue = overdueBeats();
    const mainMillis = overdue.get(0) ?? 0;
    this.mainBlockedMillis = mainMillis >= BLOCKED_MILLIS ? mainMillis : undefined;

    const beats = withThreads ? [...overdue] : [];
    this.threadCount = beats.length;

    for (const [threadId, stalledMillis] of beats.slice(0, MOST_THREADS)) {
      const label = threadLabel(
        threadId,
        threadId === ownThreadId ? 'admin' : workerName(threadId),
      );
      this.#threads.set(threadId, { threadId, label, stalledMillis });
    }
  }

  get threads(): Thread[] {
    return [...this.#threads.values()];
  }

  needs(key: string): boolean {
    return VITAL_FIELDS.has(key) || (THREAD_FIELDS.has(key) && this.#threads.size > 0);
  }

  /** A thread measures itself, so the figures of one that is blocked are old, and are left out. */
  take(value: MetricValue): void {
    const vital = VITAL_FIELDS.get(value.name.key);
    if (vital && !this.mainBlockedMillis) {
      this.vitals = { ...this.vitals, [vital]: headlineOf(value) };
    }

    const field = THREAD_FIELDS.get(value.name.key);
    const thread = field && this.#threads.get(threadOf(value.name));
    if (thread && thread.stalledMillis < BLOCKED_MILLIS) {
      this.#threads.set(thread.threadId, { ...thread, [field]: headlineOf(value) });
    }
  }
}
