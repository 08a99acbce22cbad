import type { Labels } from './stored-labels.js';
import { BaseMetric, labelsFrom, holdFor } from './base-metric.js';
import { STATE } from './metric-state.js';
import { ExemplarHold, type OwnHold } from './own-hold.js';
import { readMetric } from './samples.js';
import type {
  CollectFunction,
  IncreaseDataWithExemplar,
  LabelValues,
  MetricConfiguration,
  MetricObjectWithValues,
  MetricValue,
} from './types.js';
import { checkDeclared, checkExemplar, isObject, notANumber } from './validation.js';

export interface CounterConfiguration<T extends string> extends MetricConfiguration<T> {
  collect?: CollectFunction<Counter<T>>;
}

interface Increase {
  labels?: unknown;
  value?: unknown;
  exemplarLabels?: Labels;
}

/** Every call that is not the usual one. Undefined if the value is dropped. */
function increase(counter: Counter, first: unknown, second: unknown): OwnHold | undefined {
  const labels = isObject(first) ? first : undefined;
  const given = (labels ? second : first) as number | null | undefined;

  checkDeclared(counter.labelNames, labels);
  if (given && !Number.isFinite(given)) throw notANumber(given);

  const value = Number(given ?? 1);
  if (value < 0) throw new Error('It is not possible to decrease a counter');

  const { series } = counter[STATE];
  const hold = labels ? series.obtain(labels) : series.unlabelled();
  hold.add(value);
  return Number.isNaN(value) ? undefined : hold;
}

/**
 * A total that only rises.
 *
 * @example
 * const jobs = new Counter({ name: 'jobs_total', help: 'Jobs done', labelNames: ['queue'] });
 * jobs.inc({ queue: 'mail' });
 */
export class Counter<T extends string = string> extends BaseMetric<T> {
  /** @internal */ declare defaultLabels: Labels;
  /** @internal */ declare defaultValue: number;
  /** @internal */ declare defaultExemplarLabelSet: Labels;

  constructor(configuration: CounterConfiguration<T>) {
    super('counter', configuration);
    Object.assign(this, { defaultLabels: {}, defaultValue: 1, defaultExemplarLabelSet: {} });

    // As in prom-client it is the object's own, so a subclass's inc() is hidden.
    const inc = this.enableExemplars ? 'incWithExemplar' : 'incWithoutExemplar';
    this.inc = Reflect.get(this, inc) as never;
  }

  /** Adds 1, or a value that is not negative. NaN is dropped. */
  inc(labels: LabelValues<T>, value?: number): void;
  inc(value?: number): void;
  inc(increase: IncreaseDataWithExemplar<T>): void;
  inc(first?: unknown, second?: unknown): void {
    if (this.enableExemplars) this.incWithExemplar(first as Increase);
    else this.incWithoutExemplar(first, second);
  }

  /** @internal */
  incWithoutExemplar(first?: unknown, second?: unknown): void {
    const hasLabels = typeof first === 'object' && first !== null;
    const value = (hasLabels ? second : first) ?? 1;

    if (typeof value !== 'number' || !(value >= 0 && value < Infinity)) {
      increase(this, first, second);
    } else if (hasLabels) {
      holdFor(this, first as Labels).add(value);
    } else {
      this[STATE].series.unlabelled().add(value);
    }
  }

  /** @internal */
  incWithExemplar(given: Increase = {}): void {
    const { labels = this.defaultLabels, value = this.defaultValue } = given;
    const { exemplarLabels = this.defaultExemplarLabelSet } = given;

    const hold = increase(this, labels, value);
    if (exemplarLabels === this.defaultExemplarLabelSet) return;

    checkExemplar(exemplarLabels);
    if (hold instanceof ExemplarHold) hold.keepExemplar(0, exemplarLabels, Number(value || 1));
  }

  labels(...values: string[]): Counter.Internal;
  labels(labels: LabelValues<T>): Counter.Internal;
  labels(...values: unknown[]): Counter.Internal {
    const labels = (labelsFrom(this, values) ?? {}) as LabelValues<T>;
    return { inc: (value) => this.inc(labels, value) };
  }

  /** The values of all threads, after `collect()`. */
  get(): Promise<MetricObjectWithValues<MetricValue<T>>> {
    return readMetric(this) as Promise<never>;
  }

  reset(): void {
    this[STATE].clear();
    if (this.labelNames.length === 0) this[STATE].series.unlabelled();
  }
}

// eslint-disable-next-line @typescript-eslint/no-namespace -- programs know the type by this name
export declare namespace Counter {
  /** One series. It is made by the first record, and again after `remove` or `reset`. */
  interface Internal {
    inc(value?: number): void;
  }
}
