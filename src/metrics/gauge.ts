import { checkFunction } from '../base/checks.js';
import { describeError, MetricsError } from '../base/errors.js';
import type { Series } from '../engine/series.js';
import { BaseMetric, isSeries } from './base-metric.js';
import { encodeReading, GaugeSource, mergeGauge } from './gauge-values.js';
import { standaloneSeries } from './resolve-definition.js';

/**
 * A value at this moment: one that was set, or one that a function gives. Besides a number it may be
 * a string, a boolean or null. A gauge that was never set reads null. A subclass may override
 * `getValue()`, which is its function from when it is registered.
 *
 * @example
 * metrics.gauge('queue.size', () => queue.length, { merge: 'sum' });
 * metrics.gauge('temperature').setValue(21.5);
 */
export class Gauge<T = unknown> extends BaseMetric {
  /** @internal */
  readonly series: Series;

  /** The function given to the constructor. */
  readonly #read: (() => T) | undefined;

  /**
   * There once an overriding `getValue()` is the gauge's function. The series then holds what that
   * returns, so the value that was set, which it may build on, is kept here.
   */
  #beneathOverride: { value: T } | undefined;

  constructor(read?: () => T);
  /** @internal */
  constructor(series: Series);
  constructor(origin?: (() => T) | Series) {
    super();
    if (isSeries(origin)) {
      this.series = origin;
    } else {
      this.#read = origin === undefined ? undefined : checkFunction("A gauge's source", origin);
      this.series = standaloneSeries({ kind: 'gauge' });
    }
  }

  get kind(): 'gauge' {
    return 'gauge';
  }

  /** @internal The function that a registry is to follow: a subclass's `getValue()`, or the one given. */
  get read(): (() => T) | undefined {
    return this.getValue === Gauge.prototype.getValue ? this.#read : () => this.getValue();
  }

  /** Takes a finite number or a bigint, a string, a boolean or null. Anything else is dropped. */
  setValue(value: T | (T extends number ? bigint : never)): void {
    if (this.#beneathOverride) this.#beneathOverride.value = value as T;
    else if (Number.isFinite(value)) this.series.setNumber(value as number);
    else this.#setOther(value);
  }

  /** Throws what this thread's function throws, or a `MetricsError` if another thread's has. */
  getValue(): T {
    if (this.#beneathOverride) return this.#read ? this.#read() : this.#beneathOverride.value;

    const source = this.series.attachment as GaugeSource | undefined;
    if (this.#read && !source) return this.#read();

    const own = source?.sample();
    if (own && 'thrown' in own) throw own.thrown;

    const { definition, label } = this.series.resolved;
    if (own && (definition.merge ?? 'last') === 'last') return own.value as T;

    const { value, error } = mergeGauge(this.series);
    if (error === undefined) return value as T;
    throw new MetricsError('SHARDMETER_GAUGE_FAILED', `${label} could not be read: ${error}`);
  }

  /** @internal Makes a function the source of this thread's value, in place of any earlier one. */
  follow(read: () => unknown): void {
    if (this.getValue !== Gauge.prototype.getValue) {
      this.#beneathOverride ??= { value: mergeGauge(this.series).value as T };
    }

    const source = new GaugeSource(this.series, read);
    this.series.attach(source);
    if (this.series.resolved.engine.hasOtherThreads) source.publish();
  }

  #setOther(value: unknown): void {
    const { series } = this;
    if (typeof value === 'bigint') return this.setValue(Number(value) as T);
    if (typeof value !== 'string' && typeof value !== 'boolean' && value !== null) {
      return series.refuse(value);
    }

    try {
      series.setGaugeValue(encodeReading({ value }), series.resolved.transient === true);
    } catch (error) {
      series.drop(describeError(error));
    }
  }
}
