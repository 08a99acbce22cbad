// How late the event loop runs a timer. One probe in a thread serves every reader.
//
// Node's own timer does the sampling, because waking for JavaScript costs an idle process three
// times as much. Its histogram is emptied now and then. That loses the interval before and the one
// after, so the first is worked out from the time that passed, and the second has a timer of ours.

import type { IntervalHistogram } from 'node:perf_hooks';
import { after, type Cancel, systemTick } from '../../../base/time.js';
import { NANOS_PER_MILLI } from '../../../base/units.js';
import { IS_NODE } from './other-runtimes.js';

/**
 * Timers are kept in whole milliseconds, so a delay may be a little below 0. Most delays come late
 * and out of order. `isNewest` marks one that has just been measured.
 */
export type DelayListener = (nanos: number, isNewest: boolean) => void;

/** Between two samples that lie this close, the others are interpolated. Finding one takes a scan. */
const CLOSE_NANOS = 100_000;

/** A longer backlog would take over a millisecond to hand out. */
const LONGEST_BACKLOG_MILLIS = 30_000;

const periods = new Map<DelayListener, number>();
let probe: DelayProbe | undefined;

function tell(nanos: number, isNewest = false): void {
  for (const listener of periods.keys()) listener(nanos, isNewest);
}

/** Gives each of a histogram's values, in rising order. */
function eachSample(histogram: IntervalHistogram, take: (nanos: number) => void): void {
  const { count } = histogram;
  const at = (rank: number): number => histogram.percentile((100 * (rank - 0.25)) / count);

  const fill = (from: number, low: number, to: number, high: number): void => {
    if (to - from > 1 && high - low > CLOSE_NANOS) {
      const middle = (from + to) >> 1;
      const value = at(middle);
      fill(from, low, middle, value);
      return fill(middle, value, to, high);
    }
    for (let rank = from + 1; rank <= to; rank++) {
      take(low + ((high - low) * (rank - from)) / (to - from));
    }
  };

  const least = at(1);
  take(least);
  fill(1, least, count, at(count));
}

class DelayProbe {
  readonly periodMillis: number;
  readonly #intervals: IntervalHistogram | undefined;
  /** When Node's timer began to record. Undefined while ours runs, which on Bun and Deno is always. */
  #recordsSince: number | undefined;
  #cancel!: Cancel;

  constructor(periodMillis: number) {
    const { monitorEventLoopDelay } = process.getBuiltinModule('node:perf_hooks');
    this.periodMillis = periodMillis;
    this.#intervals = IS_NODE ? monitorEventLoopDelay({ resolution: periodMillis }) : undefined;
    this.#begin();
  }

  flush(): void {
    const [intervals, since] = [this.#intervals, this.#recordsSince];
    if (!intervals || since === undefined) return;

    const period = this.periodMillis * NANOS_PER_MILLI;
    const { count, mean } = intervals;
    const overdue = systemTick() - since - (count && count * mean) - period;

    // The sum is exact to a thousandth, so only a clear stall counts.
    if (overdue > period) tell(overdue, true);
    else if (count === 0) return;

    if (count > 0) eachSample(intervals, (nanos) => tell(nanos - period));
    this.stop();
    intervals.reset();
    this.#begin();
  }

  stop(): void {
    this.#cancel();
    this.#intervals?.disable();
  }

  #begin(): void {
    const start = systemTick();
    this.#recordsSince = undefined;

    this.#cancel = after(this.periodMillis, () => {
      const now = systemTick();
      tell(now - start - this.periodMillis * NANOS_PER_MILLI, true);
      if (!this.#intervals) return this.#begin();

      this.#recordsSince = now;
      this.#cancel = after(LONGEST_BACKLOG_MILLIS, () => this.flush());
    });
    this.#intervals?.enable();
  }
}

function usePeriod(periodMillis: number): void {
  if (periodMillis === probe?.periodMillis) return;

  const next = periodMillis === Infinity ? undefined : new DelayProbe(periodMillis);
  probe?.stop();
  probe = next;
}

/** Hands the listeners the delays that they have not had yet. */
export function flushDelays(): void {
  probe?.flush();
}

/** The probe runs at the shortest period that any listener wants. Returns what ends the listening. */
export function observeDelays(periodMillis: number, listener: DelayListener): Cancel {
  flushDelays();
  usePeriod(Math.min(periodMillis, ...periods.values()));
  periods.set(listener, periodMillis);

  return () => {
    periods.delete(listener);
    flushDelays();
    usePeriod(Math.min(...periods.values()));
  };
}
