import type { MetricOptions } from '../catalog/definitions/options.js';
import type { Gauge } from '../metrics/gauge.js';
import type { MetricRegistry } from '../registry/registry.js';

const levels = new WeakMap<Gauge, Level>();

/**
 * How many of something are in flight in all threads. A counter would keep for ever what a
 * terminated worker had begun, so this is a sum of shares, each of which leaves with its thread.
 */
export class Level {
  readonly #gauge: Gauge;
  #count = 0;

  private constructor(gauge: Gauge) {
    this.#gauge = gauge;
    gauge.setValue(0);
  }

  /** A thread has one share of a gauge, so all who ask for one series get one level. */
  static of(registry: MetricRegistry, key: string, options: MetricOptions): Level {
    return Level.over(registry.gauge(key, undefined, { ...options, merge: 'sum' }));
  }

  /** As `of`, for a gauge whose `merge` is `'sum'`. */
  static over(gauge: Gauge): Level {
    if (!levels.has(gauge)) levels.set(gauge, new Level(gauge));
    return levels.get(gauge)!;
  }

  add(amount: number): void {
    this.#gauge.setValue((this.#count += amount));
  }
}
