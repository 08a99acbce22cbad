import type { Details } from './definition.js';
import {
  BaseMetric,
  declaredLabelsFrom,
  refuseNull,
  holdFor,
  startStopwatch,
} from './base-metric.js';
import { STATE } from './metric-state.js';
import type { SummaryHold } from './own-hold.js';
import { readMetric } from './samples.js';
import type {
  CollectFunction,
  LabelValues,
  MetricConfiguration,
  MetricObjectWithValues,
  MetricValueWithName,
} from './types.js';
import { checkDeclared, isObject, notANumber } from './validation.js';

export interface SummaryConfiguration<T extends string> extends MetricConfiguration<T> {
  /** From 0 to 1. By default seven, from 0.01 to 0.999. */
  percentiles?: number[];
  /** With `ageBuckets`, the quantiles cover no value that is older than this. */
  maxAgeSeconds?: number;
  /** In how many steps the values of a window leave it. */
  ageBuckets?: number;
  /** Removes a series when its window is empty. */
  pruneAgedBuckets?: boolean;
  /** Has no effect: the sketch needs no compressing. */
  compressCount?: number;
  collect?: CollectFunction<Summary<T>>;
}

const DEFAULT_PERCENTILES = [0.01, 0.05, 0.5, 0.9, 0.95, 0.99, 0.999];

function record(summary: Summary, first: unknown, second: unknown): void {
  const labels = second === undefined ? undefined : first;
  const value = second === undefined ? (first === 0 ? 0 : first || {}) : second;

  const hasLabels = isObject(labels);
  const isValid = Number.isFinite(value);
  if (!isValid || (labels !== undefined && !hasLabels)) checkDeclared(summary.labelNames, first);
  if (!isValid) throw notANumber(value);

  const hold = hasLabels ? holdFor(summary, labels) : summary[STATE].series.unlabelled();
  hold.update(value as number);
  (hold as SummaryHold).sketches?.update(value as number);
}

/**
 * Quantiles of some values, each within 1% of the value at its rank.
 *
 * @example
 * const sizes = new Summary({ name: 'body_bytes', help: 'Sizes', maxAgeSeconds: 600, ageBuckets: 5 });
 * sizes.observe(body.length);
 */
export class Summary<T extends string = string> extends BaseMetric<T> {
  /** @internal */ declare percentiles: readonly number[];
  /** @internal */ declare maxAgeSeconds?: number;
  /** @internal */ declare ageBuckets?: number;
  /** @internal */ declare pruneAgedBuckets?: boolean;

  constructor(configuration: SummaryConfiguration<T>) {
    super('summary', configuration, { percentiles: [...DEFAULT_PERCENTILES], compressCount: 1000 });
    if (this.labelNames.includes('quantile')) {
      throw new Error('quantile is a reserved label keyword');
    }
    if (this.labelNames.length === 0) this[STATE].series.unlabelled();
  }

  /** Throws unless the value is a finite number. */
  observe(value: number): void;
  observe(labels: LabelValues<T>, value: number): void;
  observe(first: unknown, second?: unknown): void {
    record(this, first, second);
  }

  /** Gives a function that observes the seconds since, and returns them. It reads the labels then. */
  startTimer(labels?: LabelValues<T>): (labels?: LabelValues<T>) => number {
    const elapsed = startStopwatch();
    return (later) => {
      const seconds = elapsed();
      this.observe(Object.assign({}, labels, later), seconds);
      return seconds;
    };
  }

  labels(...values: string[]): Summary.Internal<T>;
  labels(labels: LabelValues<T>): Summary.Internal<T>;
  labels(...values: unknown[]): Summary.Internal<T> {
    const labels = declaredLabelsFrom(this, values) as LabelValues<T>;
    return {
      observe: (value) => record(this, refuseNull(labels), value),
      startTimer: () => this.startTimer(labels),
    };
  }

  /** The values of all threads, after `collect()`. */
  get(): Promise<MetricObjectWithValues<MetricValueWithName<T>>> {
    return readMetric(this) as Promise<never>;
  }

  /** Clears this thread's values. The series stay. */
  reset(): void {
    for (const hold of this[STATE].series.holds()) hold.zero();
  }

  /** @internal */
  protected override defineKind(): Partial<Details> {
    const millis = Number(this.maxAgeSeconds) * 1000;
    const steps = Number(this.ageBuckets);

    return {
      percentiles: Array.isArray(this.percentiles) ? this.percentiles.map(String) : [],
      window: millis > 0 && millis < Infinity && steps > 0 ? { millis, steps } : undefined,
      prunes: Boolean(this.pruneAgedBuckets),
    };
  }
}

// eslint-disable-next-line @typescript-eslint/no-namespace -- programs know the types by these names
export declare namespace Summary {
  /** One series. It is made by the first record, and again after `remove`. */
  interface Internal<T extends string> {
    observe(value: number): void;
    startTimer(): (labels?: LabelValues<T>) => number;
  }

  interface Config {
    percentiles?: number[];
  }
}
