import { hasMethods } from '../../base/checks.js';
import { invalidOption, MetricsError } from '../../base/errors.js';
import { beginOn, type Instrumentation, type Undo } from '../instrumentation.js';
import { beforeMethod } from '../interception.js';
import { type WatchedPool, watchWorkers } from './piscina-workers.js';
import { countRuns, PoolMetrics } from './pool-metrics.js';
import type { ExecutorOptions } from './task-metrics.js';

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
  };
}

/** Where a pool notes that a task has started or ended. No event tells that. */
function timingsOf(pool: PiscinaPool): object {
  if (!hasMethods(pool, 'run', 'destroy')) throw invalidOption('The pool', 'a Piscina', pool);

  const timings = (pool.histogram as { histogram?: object } | undefined)?.histogram;
  if (timings && hasMethods(timings, 'recordWaitTime', 'recordRunTime')) return timings;

  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    'The pool does not time its tasks. It must be from piscina 5, without recordTiming: false. ' +
      'For a tinypool, use instrumentTinypool.',
  );
}

function timeTasks(timings: object, metrics: PoolMetrics, undos: Undo[]): void {
  undos.push(
    beforeMethod(timings, 'recordWaitTime', (millis: number) => {
      metrics.wait.update(millis, 'milliseconds');
      metrics.addRunning(1);
    }),
    beforeMethod(timings, 'recordRunTime', (millis: number) => {
      metrics.run.update(millis, 'milliseconds');
      metrics.addRunning(-1);
    }),
  );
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
  const timings = timingsOf(pool);
  const metrics = new PoolMetrics(options);

  return beginOn(pool, metrics.registry, (undos) => {
    undos.push(countRuns(pool, metrics));
    timeTasks(timings, metrics, undos);

    // In the other modes a worker's event loop turns while it waits, and its heartbeat tells all.
    if (pool.options.atomics === 'sync') {
      watchWorkers(pool as PiscinaPool & WatchedPool, timings, undos);
    }

    metrics.gauge(
      {
        size: () => pool.threads.length,
        min: () => pool.minThreads,
        max: () => pool.maxThreads,
        queueSize: () => pool.queueSize,
        maxQueue: () => pool.options.maxQueue,
        capacity: () => pool.maxThreads * pool.options.concurrentTasksPerWorker,
      },
      undos,
    );
  });
}
