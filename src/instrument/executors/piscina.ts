import { hasMethods } from '../../base/checks.js';
import { invalidOption, MetricsError } from '../../base/errors.js';
import { type Hooks, member, typed } from '../hooks.js';
import type { Instrumentation } from '../instrumentation.js';
import { type WatchedPool, watchWorkers } from './piscina-workers.js';
import type { PoolMetrics } from './pool-metrics.js';
import type { ExecutorOptions } from './task-metrics.js';
import { countRuns, instrumentThreadPool } from './thread-pool.js';

/** What is used of a piscina pool. */
export interface PiscinaPool {
  readonly threads: readonly unknown[];
  readonly minThreads: number;
  readonly maxThreads: number;
  readonly queueSize: number;
  readonly histogram: object;
  readonly options: {
    readonly maxQueue: number;
    readonly concurrentTasksPerWorker: number;
    readonly atomics?: string;
    readonly recordTiming?: boolean;
  };
}

function checkPool(pool: PiscinaPool): void {
  if (!hasMethods(pool, 'run', 'destroy')) throw invalidOption('The pool', 'a Piscina', pool);
  if (pool.options?.recordTiming !== false && !hasMethods(pool, 'cancelPendingTasks')) return;

  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    'The pool does not time its tasks. It must be from piscina 5, without recordTiming: false. ' +
      'For a tinypool, use instrumentTinypool.',
  );
}

function timeTasks(hooks: Hooks, pool: PiscinaPool, metrics: PoolMetrics): void {
  // No event tells that a task has started or ended, but the pool notes both here.
  const timings = member(pool.histogram as { histogram?: object }, 'histogram', 'object');

  hooks.before(timings, 'recordWaitTime', (millis: number) => {
    metrics.wait.update(typed('A wait', millis, 'number'), 'milliseconds');
    metrics.addRunning(1);
  });
  hooks.before(timings, 'recordRunTime', (millis: number) => {
    metrics.run.update(typed('A run time', millis, 'number'), 'milliseconds');
    metrics.addRunning(-1);
  });

  // In the other modes a worker's event loop turns while it waits, and its heartbeat tells all.
  if (pool.options.atomics === 'sync') {
    hooks.part((watching) => watchWorkers(watching, pool as PiscinaPool & WatchedPool, timings));
  }
}

/**
 * Measures the tasks, the threads and the queue of a piscina pool, and lets a `StallCheck` tell its
 * stuck workers from its idle ones.
 *
 * @example
 * const pool = new Piscina({ filename });
 * instrumentPiscina(pool, { name: 'thumbnails' });
 */
export function instrumentPiscina(pool: PiscinaPool, options: ExecutorOptions): Instrumentation {
  checkPool(pool);

  return instrumentThreadPool(pool, options, {
    library: 'piscina',
    countOutcomes: (hooks, metrics) => countRuns(hooks, pool, metrics),
    timeTasks: (hooks, metrics) => timeTasks(hooks, pool, metrics),
    readings: {
      size: () => pool.threads.length,
      min: () => pool.minThreads,
      max: () => pool.maxThreads,
      queueSize: () => pool.queueSize,
      maxQueue: () => pool.options.maxQueue,
      capacity: () => pool.maxThreads * pool.options.concurrentTasksPerWorker,
    },
  });
}
