import { type AsyncResource, createHook } from 'node:async_hooks';
import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { type Hooks, member, typed } from '../hooks.js';
import type { Instrumentation } from '../instrumentation.js';
import type { PoolMetrics } from './pool-metrics.js';
import type { ExecutorOptions } from './task-metrics.js';
import { countRuns, instrumentThreadPool } from './thread-pool.js';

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
  let prototype: object | undefined;
  const hook = createHook({
    init(_id, type, _trigger, resource) {
      if (type === 'Tinypool.Task') prototype = Object.getPrototypeOf(resource) as object;
    },
  }).enable();

  try {
    // The class's own method, so that no wrapper of the pool's counts this task.
    const aborted = { filename: 'none', signal: AbortSignal.abort() };
    (Object.getPrototypeOf(pool) as WholePool).run.call(pool, null, aborted).catch(() => {});
  } finally {
    hook.disable();
  }

  return typed("A task's record", prototype, 'object');
}

function timeTasks(hooks: Hooks, pool: WholePool, metrics: PoolMetrics): void {
  const prototype = taskPrototypeOf(pool);
  const poolId = member(pool, 'asyncId', 'number');
  const running = new WeakMap<TaskInfo, () => void>();

  hooks.around(prototype, 'releaseTask', (_, task: TaskInfo) => {
    if (task.triggerAsyncId() !== poolId) return;

    const millis = member(task, 'started', 'number') - member(task, 'created', 'number');
    metrics.wait.update(millis, 'milliseconds');
    running.set(task, metrics.taskStarted());
  });
  hooks.around(prototype, 'done', (_, task: TaskInfo) => {
    running.get(task)?.();
    running.delete(task);
  });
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

  return instrumentThreadPool(pool, options, {
    library: 'tinypool',
    countOutcomes: (hooks, metrics) => countRuns(hooks, pool, metrics),
    timeTasks: (hooks, metrics) => timeTasks(hooks, whole, metrics),
    readings: {
      size: () => pool.threads.length,
      min: () => pool.options.minThreads,
      max: () => pool.options.maxThreads,
      queueSize: () => pool.queueSize,
      maxQueue: () => pool.options.maxQueue,
      capacity: () => pool.options.maxThreads * pool.options.concurrentTasksPerWorker,
    },
  });
}
