import { programDate } from '../base/time.js';
import type { Labels } from './stored-labels.js';
import { BaseMetric, declaredLabelsFrom, holdFor, startStopwatch } from './base-metric.js';
import { STATE } from './metric-state.js';
import { NO_LABELS } from './own-series.js';
import type { OwnHold } from './own-hold.js';
import { readMetric } from './samples.js';
import type {
  CollectFunction,
  LabelValues,
  MetricConfiguration,
  MetricObjectWithValues,
  MetricValue,
} from './types.js';
import { isObject, notANumber } from './validation.js';

export interface GaugeConfiguration<T extends string> extends MetricConfiguration<T> {
  collect?: CollectFunction<Gauge<T>>;
}

function holdOf(gauge: Gauge, first: unknown): OwnHold {
  return isObject(first) ? holdFor(gauge, first) : gauge[STATE].series.unlabelled();
}

/**
 * A value that is set, raised and lowered. Across threads it reads as the newest `set`, plus the
 * later changes of the threads that live.
 *
 * @example
 * new Gauge({ name: 'queue_size', help: 'Waiting jobs', collect() { this.set(queue.length); } });
 */
export class Gauge<T extends string = string> extends BaseMetric<T> {
  constructor(configuration: GaugeConfiguration<T>) {
    super('gauge', configuration);
  }

  set(labels: LabelValues<T>, value: number): void;
  set(value: number): void;
  set(first: unknown, second?: unknown): void {
    const value = isObject(first) ? second : first;
    if (typeof value !== 'number') throw notANumber(value);

    const hold = holdOf(this, first);
    this[STATE].series.relabel(hold, isObject(first) ? first : NO_LABELS);
    hold.set(value);
  }

  inc(labels: LabelValues<T>, value?: number): void;
  inc(value?: number): void;
  inc(first?: unknown, second?: unknown): void {
    const given = isObject(first) ? second : first;
    const change = given === undefined ? 1 : given;
    if (typeof change !== 'number') throw notANumber(change, 'Delta');
    holdOf(this, first).change(change);
  }

  dec(labels: LabelValues<T>, value?: number): void;
  dec(value?: number): void;
  dec(first?: unknown, second?: unknown): void {
    const given = isObject(first) ? second : first;
    const change = given === undefined ? -1 : -(given as number);
    if (typeof change !== 'number') throw notANumber(change, 'Delta');
    holdOf(this, first).change(change);
  }

  /** In seconds since the epoch. */
  setToCurrentTime(labels?: LabelValues<T>): void {
    const now = programDate() / 1000;
    if (labels === undefined) this.set(now);
    else this.set(labels, now);
  }

  /** Gives a function that sets the gauge to the seconds since, and returns them. */
  startTimer(labels?: LabelValues<T>): (labels?: LabelValues<T>) => number {
    const elapsed = startStopwatch();
    return (later) => {
      const seconds = elapsed();
      this.set({ ...labels, ...later } as LabelValues<T>, seconds);
      return seconds;
    };
  }

  labels(...values: string[]): Gauge.Internal<T>;
  labels(labels: LabelValues<T>): Gauge.Internal<T>;
  labels(...values: unknown[]): Gauge.Internal<T> {
    const labels = declaredLabelsFrom(this, values) as LabelValues<T>;
    return {
      inc: (value) => this.inc(labels, value),
      dec: (value) => this.dec(labels, value),
      set: (value) => this.set(labels, value),
      setToCurrentTime: () => this.setToCurrentTime(labels),
      startTimer: () => this.startTimer(labels),
    };
  }

  /** The values of all threads, after `collect()`. */
  get(): Promise<MetricObjectWithValues<MetricValue<T>>> {
    return readMetric(this) as Promise<never>;
  }

  reset(): void {
    this[STATE].clear();
    if (this.labelNames.length === 0) this[STATE].series.unlabelled().change(0);
  }

  /** @internal Programs call it, though prom-client does not declare it. */
  _getValue(labels?: Labels): number {
    return this[STATE].series.valueAt(labels ?? NO_LABELS);
  }
}

// eslint-disable-next-line @typescript-eslint/no-namespace -- programs know the type by this name
export declare namespace Gauge {
  /** One series. It is made by the first record, and again after `remove` or `reset`. */
  interface Internal<T extends string> {
    inc(value?: number): void;
    dec(value?: number): void;
    set(value: number): void;
    setToCurrentTime(): void;
    startTimer(): (labels?: LabelValues<T>) => number;
  }
}
