import type { GaugeMerge } from '../../engine/definition.js';
import type { Meter } from '../../metrics/meter.js';
import { untilSettled } from '../../metrics/settlement.js';
import type { Timer } from '../../metrics/timer.js';
import type { Undo } from '../instrumentation.js';
import { wrapMethod } from '../interception.js';
import { lendGauge } from '../lent-gauge.js';
import { TaskMetrics } from './task-metrics.js';

/** What an executor tells of itself. It has no gauge for what it leaves out. */
export interface PoolReadings {
  readonly size?: () => number;
  readonly min?: () => number;
  readonly max?: () => number;
  readonly queueSize: () => number;
  readonly maxQueue?: () => number;
  /** How many tasks can run at once. */
  readonly capacity?: () => number;
}

/** The metrics of an executor that has a queue. */
export class PoolMetrics extends TaskMetrics {
  readonly rejected: Meter = this.meter(
    'tasks.rejected',
    'Tasks refused by a full or closing pool',
  );
  readonly wait: Timer = this.timer('tasks.wait', 'Time that tasks waited for a thread');

  #running = 0;
  #stopped = false;

  /** Counts a task as running. Call the result once, when it ends. */
  taskStarted(): () => void {
    const start = this.run.tick();
    this.addRunning(1);

    return () => {
      this.run.recordSince(start);
      this.addRunning(-1);
    };
  }

  addRunning(amount: number): void {
    // A task that ends may have started before the instrumenting.
    if (this.#stopped || this.#running + amount < 0) return;

    this.#running += amount;
    this.running.add(amount);
  }

  /** Registers the gauges. Undoing that also takes this executor's tasks out of those running. */
  gauge(readings: PoolReadings, undos: Undo[]): void {
    const { registry, tags } = this;
    const { capacity } = readings;

    const lend = (
      name: string,
      description: string,
      read: (() => number) | undefined,
      merge: GaugeMerge = 'sum',
    ): void => {
      const options = { tags, description, merge };
      if (read) undos.push(lendGauge(registry, `executor.${name}`, options, read));
    };

    undos.push(() => {
      this.addRunning(-this.#running);
      this.#stopped = true;
    });

    lend('pool.size', 'Threads in the pool', readings.size);
    lend('pool.min', 'The fewest threads that the pool keeps', readings.min);
    lend('pool.max', 'The most threads that the pool starts', readings.max);
    lend('queue.size', 'Tasks that wait for a thread', readings.queueSize);
    lend('queue.max', 'The most tasks that may wait', readings.maxQueue);
    lend(
      'utilization.ratio',
      'Tasks that run over the most that could',
      capacity && (() => this.#running / capacity()),
      'mean',
    );
  }
}

/** The errors of piscina and tinypool have no codes. */
const REFUSALS = ['Task queue is at limit', 'No task queue available and all Workers are busy'];
const CAUSE_WHEN_CLOSING = 'queue is being terminated';

function isRefusal(error: unknown): boolean {
  const { message = '', cause } = (error ?? {}) as Partial<Error>;
  return REFUSALS.includes(message) || cause === CAUSE_WHEN_CLOSING;
}

/** Counts the calls of `run` and how they end, for piscina and for its fork tinypool. */
export function countRuns(pool: object, metrics: PoolMetrics): Undo {
  const settled = (failed: boolean, outcome: unknown): void => {
    if (!failed) metrics.completed.mark();
    else (isRefusal(outcome) ? metrics.rejected : metrics.failed).mark();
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
