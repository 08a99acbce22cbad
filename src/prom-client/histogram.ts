import type { Details } from './definition.js';
import type { Labels } from './stored-labels.js';
import {
  BaseMetric,
  declaredLabelsFrom,
  refuseNull,
  holdFor,
  startStopwatch,
} from './base-metric.js';
import { STATE } from './metric-state.js';
import { NO_LABELS } from './own-series.js';
import { ExemplarHold, type OwnHold } from './own-hold.js';
import { bucketOf, type MetricData, readMetric, withSharedLabels } from './samples.js';
import type {
  CollectFunction,
  LabelValues,
  MetricConfiguration,
  MetricObjectWithValues,
  MetricValueWithName,
  ObserveDataWithExemplar,
} from './types.js';
import { checkDeclared, checkExemplar, isObject, notANumber } from './validation.js';

export interface HistogramConfiguration<T extends string> extends MetricConfiguration<T> {
  /** Inclusive upper bounds. By default eleven, from 5 ms to 10 s. */
  buckets?: number[];
  collect?: CollectFunction<Histogram<T>>;
}

interface Observation {
  labels?: unknown;
  value?: unknown;
  exemplarLabels?: Labels;
}

const DEFAULT_BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

function record(histogram: Histogram, first: unknown, second: unknown): OwnHold {
  const hasLabels = isObject(first);
  // prom-client takes a first argument such as null for "no labels", but 0 for a value.
  const value = hasLabels || (!first && first !== 0) ? second : first;

  if (!Number.isFinite(value)) {
    if (hasLabels) checkDeclared(histogram.labelNames, first);
    throw notANumber(value);
  }

  const hold = hasLabels ? holdFor(histogram, first) : histogram[STATE].series.unlabelled();
  hold.update(value as number);
  return hold;
}

/**
 * Counts values in fixed buckets.
 *
 * @example
 * const seconds = new Histogram({ name: 'job_seconds', help: 'Time a job takes' });
 * const end = seconds.startTimer();
 * end();
 */
export class Histogram<T extends string = string> extends BaseMetric<T> {
  /** @internal */ declare buckets: readonly number[];
  /** @internal */ declare upperBounds: readonly number[];
  /** @internal */ declare defaultLabels: Labels;
  /** @internal */ declare defaultExemplarLabelSet: Labels;

  constructor(configuration: HistogramConfiguration<T>) {
    super('histogram', configuration, { buckets: [...DEFAULT_BUCKETS] });

    // As in prom-client it is the object's own, so a subclass's observe() is hidden.
    const observe = this.enableExemplars ? 'observeWithExemplar' : 'observeWithoutExemplar';
    this.observe = Reflect.get(this, observe) as never;
    Object.assign(this, { defaultLabels: {}, defaultExemplarLabelSet: {} });
    if (this.labelNames.includes('le')) throw new Error('le is a reserved label keyword');

    this.upperBounds = Object.freeze(this.buckets);
    if (this.labelNames.length === 0) this[STATE].series.unlabelled();
  }

  /** Throws unless the value is a finite number. */
  observe(value: number): void;
  observe(labels: LabelValues<T>, value: number): void;
  observe(observation: ObserveDataWithExemplar<T>): void;
  observe(first: unknown, second?: unknown): void {
    if (this.enableExemplars) this.observeWithExemplar(first as Observation);
    else this.observeWithoutExemplar(first, second);
  }

  /** @internal */
  observeWithoutExemplar(first: unknown, second?: unknown): void {
    record(this, first, second);
  }

  /** @internal */
  observeWithExemplar(given: Observation = {}): void {
    const { labels = this.defaultLabels, exemplarLabels = this.defaultExemplarLabelSet } = given;
    const hold = record(this, labels, given.value);
    if (!checkExemplar(exemplarLabels)) return;

    const value = Number(given.value);
    const bucket = bucketOf(hold.resolved.bounds!, value);
    if (hold instanceof ExemplarHold) hold.keepExemplar(bucket, exemplarLabels, value);
  }

  /** Gives a function that observes the seconds since, and returns them. It reads the labels then. */
  startTimer(labels?: LabelValues<T>): (labels?: LabelValues<T>) => number;
  startTimer(
    labels?: LabelValues<T>,
    exemplarLabels?: LabelValues<T>,
  ): (labels?: LabelValues<T>, exemplarLabels?: LabelValues<T>) => number;
  startTimer(first?: Labels, exemplar?: Labels): (later?: Labels, exemplar?: Labels) => number {
    const elapsed = startStopwatch();

    return (later, laterExemplar) => {
      const value = elapsed();
      const labels = Object.assign({}, first, later) as LabelValues<T>;
      if (this.enableExemplars) {
        const exemplarLabels = { ...exemplar, ...laterExemplar } as LabelValues<T>;
        this.observe({ labels, value, exemplarLabels });
      } else {
        this.observe(labels, value);
      }
      return value;
    };
  }

  /** Makes a series show with no values, so that a query finds it before the first. */
  zero(labels: LabelValues<T>): void {
    const series = this[STATE].forClearing();
    const given = this.labelNames.length > 0 ? labels : (labels ?? NO_LABELS);
    const hold = series.obtain(given);
    series.relabel(hold, given);
    hold.zero();
  }

  labels(...values: string[]): Histogram.Internal<T>;
  labels(labels: LabelValues<T>): Histogram.Internal<T>;
  labels(...values: unknown[]): Histogram.Internal<T> {
    const labels = declaredLabelsFrom(this, values) as LabelValues<T>;
    return {
      observe: (value) => void record(this, refuseNull(labels), value),
      startTimer: () => {
        const elapsed = startStopwatch();
        return (later) => {
          const seconds = elapsed();
          this.observe(Object.assign({}, labels, later), seconds);
          return seconds;
        };
      },
    };
  }

  /** The values of all threads, after `collect()`. */
  async get(): Promise<MetricObjectWithValues<MetricValueWithName<T>>> {
    return withSharedLabels(await this.getForPromString()) as never;
  }

  /** @internal The same with each series' labels apart from `le`, which the text is made from. */
  getForPromString(): Promise<MetricData> {
    return readMetric(this);
  }

  reset(): void {
    this[STATE].clear();
  }

  /** @internal */
  protected override defineKind(): Partial<Details> {
    return { buckets: this.buckets.map(String) };
  }
}

// eslint-disable-next-line @typescript-eslint/no-namespace -- programs know the types by these names
export declare namespace Histogram {
  /** One series. It is made by the first record, and again after `remove` or `reset`. */
  interface Internal<T extends string> {
    observe(value: number): void;
    startTimer(): (labels?: LabelValues<T>) => void;
  }

  interface Config {
    buckets?: number[];
  }
}
