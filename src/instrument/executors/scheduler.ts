import { checkFunction, checkOptions } from '../../base/checks.js';
import { programTimers } from '../../base/time.js';
import { type Duration, durationNanos, NANOS_PER_MILLI } from '../../base/units.js';
import { CallEnds } from '../decorators/call-end.js';
import { begin, type Instrumentation } from '../instrumentation.js';
import { copyFunctionProperties } from '../wrappers.js';
import { type ExecutorOptions, TaskMetrics } from './task-metrics.js';

/** Schedules tasks and measures their runs. After `stop()` the tasks go on, unmeasured. */
export interface Scheduler extends Instrumentation {
  /** As the global function, whose timer it returns. */
  setTimeout<A extends unknown[]>(
    task: (...args: A) => unknown,
    delay: Duration,
    ...args: A
  ): NodeJS.Timeout;

  /** As the global function, whose timer it returns. */
  setInterval<A extends unknown[]>(
    task: (...args: A) => unknown,
    period: Duration,
    ...args: A
  ): NodeJS.Timeout;

  /** The task, measured, for another scheduler to call. With a `period` it counts as repeating. */
  wrap<A extends unknown[], R>(
    task: (...args: A) => R,
    options?: { readonly period?: Duration },
  ): (...args: A) => R;
}

/** A number is Node's to judge, as it would be without us. */
function millisIn(what: string, duration: Duration): number {
  return typeof duration === 'string' ? durationNanos(what, duration) / NANOS_PER_MILLI : duration;
}

/**
 * Gives `setTimeout` and `setInterval` that measure their tasks. An async task runs until its
 * promise settles.
 *
 * @example
 * const scheduler = instrumentScheduler({ name: 'housekeeping' });
 * scheduler.setInterval(() => sessions.sweep(), '1m').unref();
 */
export function instrumentScheduler(options: ExecutorOptions): Scheduler {
  const metrics = new TaskMetrics(options);
  const once = metrics.meter('scheduled.once', 'Tasks scheduled to run once');
  const repetitively = metrics.meter('scheduled.repetitively', 'Tasks scheduled to repeat');
  const overruns = metrics.meter('scheduled.overruns', 'Runs that took longer than their period');
  const percents = metrics.registry.histogram('executor.scheduled.percent_of_period', {
    tags: metrics.tags,
    description: 'The time of a run, in percent of its period',
  });

  const ends = new CallEnds(`executor.tasks.run{executor=${options.name}}`);
  let stopped = false;

  function measure(run: () => unknown, periodNanos: number | undefined): unknown {
    const start = metrics.run.tick();
    metrics.submitted.mark();
    metrics.running.add(1);

    return ends.follow(run, (failed) => {
      const nanos = metrics.run.recordSince(start);
      metrics.running.add(-1);
      (failed ? metrics.failed : metrics.completed).mark();
      if (periodNanos === undefined) return;

      percents.update((100 * nanos) / periodNanos);
      if (nanos > periodNanos) overruns.mark();
    });
  }

  function measured<A extends unknown[], R>(
    task: (...args: A) => R,
    periodNanos?: number,
  ): (...args: A) => R {
    checkFunction('A task', task);
    if (!stopped) (periodNanos === undefined ? once : repetitively).mark();

    return function (this: unknown, ...args) {
      const run = (): R => task.apply(this, args);
      return stopped ? run() : (measure(run, periodNanos) as R);
    };
  }

  return {
    ...begin((undos) => undos.push(() => (stopped = true))),

    setTimeout(task, delay, ...args) {
      const millis = millisIn('The delay', delay);
      return programTimers().setTimeout(measured(task), millis, ...args);
    },

    setInterval(task, period, ...args) {
      // Node takes anything less for one millisecond.
      const millis = Math.max(1, millisIn('The period', period) || 1);
      return programTimers().setInterval(measured(task, millis * NANOS_PER_MILLI), millis, ...args);
    },

    wrap(task, settings = {}) {
      const { period } = checkOptions('a wrapped task', settings, ['period']);
      const periodNanos = period === undefined ? undefined : durationNanos('period', period);
      return copyFunctionProperties(measured(task, periodNanos), task);
    },
  };
}
