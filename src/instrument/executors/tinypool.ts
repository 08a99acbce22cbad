import { type AsyncResource, createHook } from 'node:async_hooks';
import { hasMethods } from '../../base/checks.js';
import { invalidOption, MetricsError } from '../../base/errors.js';
import { beginOn, type Instrumentation, type Undo } from '../instrumentation.js';
import { type Method, wrapMethod } from '../interception.js';
import { countRuns, PoolMetrics } from './pool-metrics.js';
import type { ExecutorOptions } from './task-metrics.js';

/** What is used of a tinypool. */
export interface TinypoolPool {
  readonly threads: readonly unknown[];
  readonly queueSize: number;
  readonly options: {
    readonly minThreads: number;
    readonly maxThreads: number;
    readonly maxQueue: number;
    readonly concurrentTasksPerWorker: number;
  };
}

interface WholePool extends TinypoolPool {
  readonly asyncId: number;
  run(task: unknown, options: object): Promise<unknown>;
}

/** tinypool's record of a task. Its trigger is the pool, and its times are `performance.now()`. */
interface TaskInfo extends AsyncResource {
  readonly created: number;
  readonly started: number;
}

/**
 * No event tells when a task starts, and the class of tinypool's records is private. But they are
 * async resources, so a task that is aborted before it is queued shows one to a hook.
 */
function taskPrototypeOf(pool: WholePool): object {
  let prototype: unknown;
  const hook = createHook({
    init(_id, type, _trigger, resource) {
      if (type === 'Tinypool.Task') prototype = Object.getPrototypeOf(resource);
    },
  }).enable();

  try {
    // The class's own method, so that no wrapper of the pool's counts this task.
    const aborted = { filename: 'none', signal: AbortSignal.abort() };
    (Object.getPrototypeOf(pool) as WholePool).run.call(pool, null, aborted).catch(() => {});
  } finally {
    hook.disable();
  }

  if (hasMethods(prototype, 'releaseTask', 'done')) return prototype as object;
  throw new MetricsError(
    'SHARDMETER_UNAVAILABLE',
    'The tasks of this tinypool cannot be timed. Use instrumentExecutor(pool.run.bind(pool))',
  );
}

function timeTasks(pool: WholePool, prototype: object, metrics: PoolMetrics, undos: Undo[]): void {
  const running = new WeakMap<TaskInfo, () => void>();

  const before = (key: string, observe: (task: TaskInfo) => void): Undo =>
    wrapMethod(
      prototype,
      key,
      (original): Method =>
        function (...args) {
          const task = this as TaskInfo;
          if (task.triggerAsyncId() === pool.asyncId) observe(task);
          return original.apply(this, args);
        },
    );

  undos.push(
    before('releaseTask', (task) => {
      metrics.wait.update(task.started - task.created, 'milliseconds');
      running.set(task, metrics.taskStarted());
    }),
    before('done', (task) => {
      running.get(task)?.();
      running.delete(task);
    }),
  );
}

function checkPool(pool: TinypoolPool): WholePool {
  if (hasMethods(pool, 'run', 'cancelPendingTasks')) return pool as WholePool;
  throw invalidOption('The pool', 'a Tinypool', pool);
}

/**
 * Measures the tasks, the threads and the queue of a tinypool.
 *
 * @example
 * const pool = new Tinypool({ filename });
 * instrumentTinypool(pool, { name: 'thumbnails' });
 */
export function instrumentTinypool(pool: TinypoolPool, options: ExecutorOptions): Instrumentation {
  const whole = checkPool(pool);
  const prototype = taskPrototypeOf(whole);
  const metrics = new PoolMetrics(options);

  return beginOn(pool, metrics.registry, (undos) => {
    undos.push(countRuns(pool, metrics));
    timeTasks(whole, prototype, metrics, undos);

    metrics.gauge(
      {
        size: () => pool.threads.length,
        min: () => pool.options.minThreads,
        max: () => pool.options.maxThreads,
        queueSize: () => pool.queueSize,
        maxQueue: () => pool.options.maxQueue,
        capacity: () => pool.options.maxThreads * pool.options.concurrentTasksPerWorker,
      },
      undos,
    );
  });
}
