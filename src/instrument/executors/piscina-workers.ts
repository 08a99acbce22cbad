// Reports for how long each worker of a piscina pool has been in one task, so that the stall check
// and the dashboard can tell a stuck worker from one that waits for its next task.

import { executionAsyncResource } from 'node:async_hooks';
import { every, systemMillis } from '../../base/time.js';
import { reportOnWorker, withdrawReport } from '../../health/pool-reports.js';
import { type Hooks, member, typed } from '../hooks.js';
import type { Undo } from '../instrumentation.js';

/** Well within a heartbeat, so that a new worker has a report before its first beat is overdue. */
const REPORT_MILLIS = 200;

export interface WatchedPool {
  readonly threads: readonly { readonly threadId: number }[];
  readonly idleThreads: number;
}

/** piscina's private record of a worker. Its public one does not tell one task from the next. */
interface WorkerInfo {
  readonly id: number;
  /** How many tasks it has been sent, and how many it has answered. */
  readonly sharedBuffer: Int32Array;
  currentUsage(): number;
}

interface Progress {
  readonly info: WorkerInfo;
  answered: number;
  /** When it was first seen busy with so many tasks answered. */
  busySince: number | undefined;
}

function workerInfoIn(worker: Record<symbol, WorkerInfo>): WorkerInfo {
  const keys = Object.getOwnPropertySymbols(worker);
  const key = keys.find(({ description }) => description === 'Piscina.kWorkerData');
  return typed("A worker's record", key && worker[key], 'object');
}

class WorkerWatch {
  readonly report: () => void;

  readonly #pool: WatchedPool;
  readonly #known = new Map<number, Progress>();
  /** Workers that the pool announced before the watch began, until each has ended a task. */
  readonly #unknown: Set<number>;
  #unknownBusySince: number | undefined;

  constructor(hooks: Hooks, pool: WatchedPool) {
    this.report = hooks.guard(() => this.#report());
    this.#pool = pool;
    this.#unknown = new Set(pool.threads.map(({ threadId }) => threadId));
  }

  add(info: WorkerInfo): void {
    member(info, 'sharedBuffer', 'object');
    if (this.#known.has(info.id)) return;

    this.#unknown.delete(info.id);
    this.#known.set(info.id, { info, answered: 0, busySince: undefined });
  }

  /** A task ends in its own async scope, and knows its worker. */
  onTaskEnd(): void {
    if (this.#unknown.size === 0) return;

    const { workerInfo } = executionAsyncResource() as { workerInfo?: WorkerInfo };
    if (workerInfo) this.add(workerInfo);
  }

  #report(): void {
    const live = new Set(this.#pool.threads.map(({ threadId }) => threadId));
    for (const threadId of this.#threadIds()) {
      if (live.has(threadId)) continue;
      this.#known.delete(threadId);
      this.#unknown.delete(threadId);
    }

    const now = systemMillis();
    for (const [threadId, progress] of this.#known) {
      const [sent, answered = 0] = progress.info.sharedBuffer;
      if (sent === answered) progress.busySince = undefined;
      else if (answered !== progress.answered) progress.busySince = now;
      else progress.busySince ??= now;

      progress.answered = answered;
      reportOnWorker(threadId, { kind: 'exact', busyMillis: now - (progress.busySince ?? now) });
    }

    if (this.#unknown.size > 0) this.#reportOnUnknown(now);
  }

  withdraw(): void {
    this.#threadIds().forEach(withdrawReport);
  }

  /** The pool tells how many workers are idle, but not which. */
  #reportOnUnknown(now: number): void {
    const knownIdle = [...this.#known.values()].filter(({ info }) => info.currentUsage() === 0);
    const idle = this.#pool.idleThreads - knownIdle.length;

    const allIdle = idle >= this.#unknown.size;
    this.#unknownBusySince = allIdle ? undefined : (this.#unknownBusySince ?? now);

    const busyMillis = now - (this.#unknownBusySince ?? now);
    for (const threadId of this.#unknown) reportOnWorker(threadId, { kind: 'bound', busyMillis });
  }

  #threadIds(): number[] {
    return [...this.#known.keys(), ...this.#unknown];
  }
}

/** `timings` is where the pool notes that a task has ended. */
export function watchWorkers(hooks: Hooks, pool: WatchedPool, timings: object): void {
  const watch = new WorkerWatch(hooks, pool);
  hooks.onStop(() => watch.withdraw(), reportWhileReachable(new WeakRef(watch)));

  hooks.on(pool, 'workerCreate', (worker: Record<symbol, WorkerInfo>) =>
    watch.add(workerInfoIn(worker)),
  );
  hooks.before(timings, 'recordRunTime', () => watch.onTaskEnd());
  watch.report();
}

/** The timer must not keep alive a pool that was destroyed and dropped. */
function reportWhileReachable(watched: WeakRef<WorkerWatch>): Undo {
  const stop = every(REPORT_MILLIS, () => {
    const watch = watched.deref();
    if (watch) watch.report();
    else stop();
  });
  return stop;
}
