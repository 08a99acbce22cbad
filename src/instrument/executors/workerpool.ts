import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { overhear } from '../../metrics/settlement.js';
import { type Hooks, member } from '../hooks.js';
import type { Instrumentation } from '../instrumentation.js';
import type { PoolMetrics } from './pool-metrics.js';
import type { ExecutorOptions } from './task-metrics.js';
import { instrumentThreadPool } from './thread-pool.js';

/** What is used of a pool from `workerpool.pool()`. */
export interface WorkerpoolPool {
  stats(): { readonly totalWorkers: number; readonly pendingTasks: number };
}

interface WholePool extends WorkerpoolPool {
  readonly taskQueue: object;
  readonly minWorkers?: number;
  readonly maxWorkers: number;
  readonly maxQueueSize: number;
}

interface Task {
  /** workerpool's own kind of promise, which is no longer pending once it is cancelled. */
  readonly resolver: { readonly promise: PromiseLike<unknown> & { readonly pending: boolean } };
}

function checkPool(pool: WorkerpoolPool): WholePool {
  if (hasMethods(pool, 'exec', 'stats')) return pool as WholePool;
  throw invalidOption('The pool', 'what pool() of workerpool 10 returns', pool);
}

function countOutcomes(hooks: Hooks, pool: WholePool, metrics: PoolMetrics): void {
  const settled = (failed: boolean): void => (failed ? metrics.failed : metrics.completed).mark();

  hooks.around(pool, 'exec', ([method]) => {
    // Given a function, `exec` calls itself again with its source.
    if (typeof method === 'function') return;
    metrics.submitted.mark();

    return {
      returned: (promise) => overhear(promise as PromiseLike<unknown>, settled),
      threw(error) {
        const isFull = String((error as Error)?.message).startsWith('Max queue size');
        (isFull ? metrics.rejected : metrics.failed).mark();
      },
    };
  });
}

/** Every task passes through the queue, and is taken from it when a worker is free. */
function timeTasks(hooks: Hooks, pool: WholePool, metrics: PoolMetrics): void {
  const queue = member(pool, 'taskQueue', 'object');
  const queuedAt = new WeakMap<Task, number>();
  let terminating = false;

  const taken = (task: Task | undefined): void => {
    if (terminating || !task) return;

    const { promise } = member(task, 'resolver', 'object');
    if (!member(promise, 'pending', 'boolean')) return;

    const since = queuedAt.get(task);
    if (since !== undefined) metrics.wait.recordSince(since);
    overhear(promise, metrics.taskStarted());
  };

  hooks.before(queue, 'push', (task: Task) => queuedAt.set(task, metrics.wait.tick()));
  hooks.around(queue, 'pop', () => ({ returned: taken }));

  // This empties the queue too, only to reject its tasks.
  hooks.around(pool, 'terminate', () => {
    const ended = (): void => void (terminating = false);
    terminating = true;
    return { returned: ended, threw: ended };
  });
}

/**
 * Measures the tasks, the workers and the queue of a pool of workerpool.
 *
 * @example
 * const pool = workerpool.pool('worker.js');
 * instrumentWorkerpool(pool, { name: 'thumbnails' });
 */
export function instrumentWorkerpool(
  pool: WorkerpoolPool,
  options: ExecutorOptions,
): Instrumentation {
  const whole = checkPool(pool);

  return instrumentThreadPool(pool, options, {
    library: 'workerpool',
    countOutcomes: (hooks, metrics) => countOutcomes(hooks, whole, metrics),
    timeTasks: (hooks, metrics) => timeTasks(hooks, whole, metrics),
    readings: {
      size: () => pool.stats().totalWorkers,
      min: () => whole.minWorkers ?? 0,
      max: () => whole.maxWorkers,
      queueSize: () => pool.stats().pendingTasks,
      maxQueue: () => whole.maxQueueSize,
      capacity: () => whole.maxWorkers,
    },
  });
}
