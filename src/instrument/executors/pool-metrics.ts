import type { GaugeMerge } from '../../engine/definition.js';
import type { Meter } from '../../metrics/meter.js';
import type { Timer } from '../../metrics/timer.js';
import { MetricName } from '../../names/metric-name.js';
import type { Undo } from '../instrumentation.js';
import { lendGauge } from '../lent-gauge.js';
import { TaskMetrics } from './task-metrics.js';

/** Undefined if it cannot be told just now. */
export type Reading = () => number | undefined;

/** What an executor tells of itself. It has no gauge for what it leaves out. */
export interface PoolReadings {
  readonly size?: Reading;
  readonly min?: Reading;
  readonly max?: Reading;
  readonly queueSize: Reading;
  readonly maxQueue?: Reading;
  /** How many tasks can run at once. */
  readonly capacity?: Reading;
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
  #timed = true;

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

  /** Removes the series that need to know when a task starts, once that cannot be seen. */
  dropTimes(): void {
    this.#timed = false;
    for (const name of ['wait', 'run', 'running']) {
      this.registry.remove(new MetricName(`executor.tasks.${name}`, this.tags));
    }
  }

  /** Registers the gauges. Undoing that also takes this executor's tasks out of those running. */
  gauge(readings: PoolReadings, undos: Undo[]): void {
    const { registry, tags } = this;
    const { capacity } = readings;

    const lend = (
      name: string,
      description: string,
      read: Reading | undefined,
      merge: GaugeMerge = 'sum',
    ): void => {
      const options = { tags, description, merge };
      if (read) undos.push(lendGauge(registry, `executor.${name}`, options, () => read() ?? null));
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

    const utilization = (): number | undefined => {
      const most = capacity!();
      return this.#timed && most !== undefined ? this.#running / most : undefined;
    };
    lend(
      'utilization.ratio',
      'Tasks that run over the most that could',
      capacity && utilization,
      'mean',
    );
  }
}
