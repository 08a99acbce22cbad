// What the instruments of piscina, tinypool and workerpool share.

import { isPromise } from 'node:util/types';
import { afterPromise } from '../../metrics/settlement.js';
import { Hooks, typed } from '../hooks.js';
import { beginOn, type Instrumentation } from '../instrumentation.js';
import { PoolMetrics, type PoolReadings, type Reading } from './pool-metrics.js';
import type { ExecutorOptions } from './task-metrics.js';

export interface ThreadPoolAdapter {
  readonly library: string;
  /** Through the public method that takes a task. */
  countOutcomes(hooks: Hooks, metrics: PoolMetrics): void;
  /** Through private members. If those have changed, the outcomes are still counted. */
  timeTasks(hooks: Hooks, metrics: PoolMetrics): void;
  readonly readings: Required<PoolReadings>;
}

function guarded(hooks: Hooks, readings: PoolReadings): PoolReadings {
  const entries = (Object.entries(readings) as [string, Reading][]).map(([name, read]) => [
    name,
    hooks.guard(() => typed(name, read(), 'number')),
  ]);
  return Object.fromEntries(entries) as PoolReadings;
}

export function instrumentThreadPool(
  pool: object,
  options: ExecutorOptions,
  adapter: ThreadPoolAdapter,
): Instrumentation {
  const metrics = new PoolMetrics(options);

  return beginOn(pool, metrics.registry, (undos) => {
    const install = (hooks: Hooks): void => {
      metrics.gauge(guarded(hooks.part(), adapter.readings), undos);
      hooks.part((counting) => adapter.countOutcomes(counting, metrics));
      hooks.part((timing) => {
        timing.onFailure(() => metrics.dropTimes());
        adapter.timeTasks(timing, metrics);
      });
    };
    undos.push(Hooks.install(adapter.library, install));
  });
}

/** The errors of piscina and tinypool have no codes. */
const REFUSALS = ['Task queue is at limit', 'No task queue available and all Workers are busy'];
const CAUSE_WHEN_CLOSING = 'queue is being terminated';

function isRefusal(error: unknown): boolean {
  const { message = '', cause } = (error ?? {}) as Partial<Error>;
  return REFUSALS.includes(message) || cause === CAUSE_WHEN_CLOSING;
}

/** Counts the calls of `run` and how they end, for piscina and for its fork tinypool. */
export function countRuns(hooks: Hooks, pool: object, metrics: PoolMetrics): void {
  const settled = hooks.guard((failed: boolean, outcome: unknown) => {
    if (!failed) metrics.completed.mark();
    else (isRefusal(outcome) ? metrics.rejected : metrics.failed).mark();
  });

  hooks.around(pool, 'run', () => {
    metrics.submitted.mark();
    return {
      returned: (result) =>
        isPromise(result) ? afterPromise(result, settled) : settled(false, result),
      threw: (error) => settled(true, error),
    };
  });
}
