import { hasMethods } from '../../base/checks.js';
import { invalidOption, MetricsError } from '../../base/errors.js';
import type { GaugeMerge } from '../../engine/definition.js';
import { untilSettled } from '../../metrics/settlement.js';
import { beginOn, type Instrumentation, type Undo } from '../instrumentation.js';
import { beforeMethod, wrapMethod } from '../interception.js';
import { lendGauge } from '../lent-gauge.js';
import { type WatchedPool, watchWorkers } from './piscina-workers.js';
import { type ExecutorOptions, TaskMetrics } from './task-metrics.js';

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

/** piscina's errors have no codes. */
const REFUSALS = ['Task queue is at limit', 'No task queue available and all Workers are busy'];
const CAUSE_WHEN_CLOSING = 'queue is being terminated';

function isRefusal(error: unknown): boolean {
  const { message = '', cause } = (error ?? {}) as Partial<Error>;
  return REFUSALS.includes(message) || cause === CAUSE_WHEN_CLOSING;
}

/** Where a pool notes that a task has started or ended. No event tells that. */
function timingsOf(pool: PiscinaPool): object {
  if (!hasMethods(pool, 'run', 'destroy')) throw invalidOption('The pool', 'a Piscina', pool);

  const timings = (pool.histogram as { histogram?: object } | undefined)?.histogram;
  if (timings && hasMethods(timings, 'recordWaitTime', 'recordRunTime')) return timings;

  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    'The pool does not time its tasks. It must be of piscina 5, without recordTiming: false.',
  );
}

function countOutcomes(pool: PiscinaPool, metrics: TaskMetrics): Undo {
  const rejected = metrics.meter('tasks.rejected', 'Tasks refused by a full or closing pool');

  const settled = (failed: boolean, outcome: unknown): void => {
    if (!failed) metrics.completed.mark();
    else (isRefusal(outcome) ? rejected : metrics.failed).mark();
  };

  return wrapMethod(
    pool,
    'run',
    (run) =>
      function (...args) {
        metrics.submitted.mark();
        return untilSettled(() => run.apply(this, args), settled);
      },
  );
}

/** Gives a function that tells how many tasks run. */
function timeTasks(timings: object, metrics: TaskMetrics, undos: Undo[]): () => number {
  const wait = metrics.timer('tasks.wait', 'Time that tasks waited for a thread');

  let running = 0;
  const setRunning = (count: number): void => {
    metrics.running.add(count - running);
    running = count;
  };

  undos.push(
    beforeMethod(timings, 'recordWaitTime', (millis: number) => {
      wait.update(millis, 'milliseconds');
      setRunning(running + 1);
    }),
    beforeMethod(timings, 'recordRunTime', (millis: number) => {
      metrics.run.update(millis, 'milliseconds');

      // The task may have started before the instrumenting.
      setRunning(Math.max(0, running - 1));
    }),
    () => setRunning(0),
  );
  return () => running;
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
  const metrics = new TaskMetrics(options);
  const { registry, tags } = metrics;

  return beginOn(pool, registry, (undos) => {
    undos.push(countOutcomes(pool, metrics));
    const running = timeTasks(timings, metrics, undos);

    // In the other modes a worker's event loop turns while it waits, and its heartbeat tells all.
    if (pool.options.atomics === 'sync')
      watchWorkers(pool as PiscinaPool & WatchedPool, timings, undos);

    const gauge = (
      name: string,
      description: string,
      read: () => number,
      merge: GaugeMerge = 'sum',
    ): void => {
      undos.push(lendGauge(registry, `executor.${name}`, { tags, description, merge }, read));
    };

    gauge('pool.size', 'Threads in the pool', () => pool.threads.length);
    gauge('pool.min', 'The fewest threads that the pool keeps', () => pool.minThreads);
    gauge('pool.max', 'The most threads that the pool starts', () => pool.maxThreads);
    gauge('queue.size', 'Tasks that wait for a thread', () => pool.queueSize);
    gauge('queue.max', 'The most tasks that may wait', () => pool.options.maxQueue);
    gauge(
      'utilization.ratio',
      'Tasks that run over the most that could',
      () => running() / (pool.maxThreads * pool.options.concurrentTasksPerWorker),
      'mean',
    );
  });
}
