import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { overhear } from '../../metrics/settlement.js';
import { beginOn, type Instrumentation, type Undo } from '../instrumentation.js';
import { beforeMethod, wrapMethod } from '../interception.js';
import { PoolMetrics } from './pool-metrics.js';
import type { ExecutorOptions } from './task-metrics.js';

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

function checkPool(given: WorkerpoolPool): WholePool {
  const pool = given as WholePool;
  if (hasMethods(pool, 'exec', 'stats') && hasMethods(pool.taskQueue, 'push', 'pop')) return pool;
  throw invalidOption('The pool', 'what pool() of workerpool 10 returns', pool);
}

function countOutcomes(pool: WholePool, metrics: PoolMetrics): Undo {
  return wrapMethod(
    pool,
    'exec',
    (exec) =>
      function (...args) {
        // Given a function, `exec` calls itself again with its source.
        if (typeof args[0] === 'function') return exec.apply(this, args);
        metrics.submitted.mark();

        try {
          const promise = exec.apply(this, args) as PromiseLike<unknown>;
          overhear(promise, (failed) => (failed ? metrics.failed : metrics.completed).mark());
          return promise;
        } catch (error) {
          const isFull = String((error as Error)?.message).startsWith('Max queue size');
          (isFull ? metrics.rejected : metrics.failed).mark();
          throw error;
        }
      },
  );
}

/** Every task passes through the queue, and is taken from it when a worker is free. */
function timeTasks(pool: WholePool, metrics: PoolMetrics, undos: Undo[]): void {
  const queuedAt = new WeakMap<Task, number>();
  let terminating = false;

  const taken = (task: Task | undefined): void => {
    if (terminating || !task?.resolver.promise.pending) return;

    const since = queuedAt.get(task);
    if (since !== undefined) metrics.wait.recordSince(since);
    overhear(task.resolver.promise, metrics.taskStarted());
  };

  undos.push(
    beforeMethod(pool.taskQueue, 'push', (task: Task) => queuedAt.set(task, metrics.wait.tick())),
    wrapMethod(
      pool.taskQueue,
      'pop',
      (pop) =>
        function (...args) {
          const task = pop.apply(this, args) as Task | undefined;
          taken(task);
          return task;
        },
    ),
    // This empties the queue too, only to reject its tasks.
    wrapMethod(
      pool,
      'terminate',
      (terminate) =>
        function (...args) {
          terminating = true;
          try {
            return terminate.apply(this, args);
          } finally {
            terminating = false;
          }
        },
    ),
  );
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
  const metrics = new PoolMetrics(options);

  return beginOn(pool, metrics.registry, (undos) => {
    undos.push(countOutcomes(whole, metrics));
    timeTasks(whole, metrics, undos);

    metrics.gauge(
      {
        size: () => pool.stats().totalWorkers,
        min: () => whole.minWorkers ?? 0,
        max: () => whole.maxWorkers,
        queueSize: () => pool.stats().pendingTasks,
        maxQueue: () => whole.maxQueueSize,
        capacity: () => whole.maxWorkers,
      },
      undos,
    );
  });
}
