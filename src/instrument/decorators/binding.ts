import { describeError, warn } from '../../base/errors.js';
import { isLive } from '../../engine/merge.js';
import type { Metric } from '../../metrics/metric.js';
import type { MetricRegistry } from '../../registry/registry.js';

/** A refusal costs an exception, which a hot method must not pay on each call. */
const RETRY_MILLIS = 1000;

/** Reports a mistake that shows only in the middle of the program's own call. */
export function warnUnmeasured(error: unknown): void {
  warn('SHARDMETER_UNMEASURED', `A decorated member is not measured: ${describeError(error)}`);
}

/** Holds a decorator's metric, and asks for it again once it has been removed. */
export class Binding<M extends Metric> {
  readonly #registry: MetricRegistry;
  readonly #obtain: () => M;
  readonly #noop: boolean;
  #metric: M;
  #retryAt = 0;

  /** Throws if the registry refuses the metric. */
  constructor(registry: MetricRegistry, obtain: () => M) {
    this.#registry = registry;
    this.#obtain = obtain;
    this.#noop = Boolean(registry.catalog.settings.noop);
    this.#metric = obtain();
  }

  /** Nothing while there is nowhere to record. It never throws. */
  current(): M | undefined {
    if (this.#noop) return undefined;
    return isLive(this.#metric.series) ? this.#metric : this.#renew();
  }

  #renew(): M | undefined {
    if (!this.#registry.catalog.isLive || performance.now() < this.#retryAt) return undefined;

    try {
      this.#metric = this.#obtain();
      this.#retryAt = 0;
      return this.#metric;
    } catch (error) {
      if (this.#retryAt === 0) warnUnmeasured(error);
      this.#retryAt = performance.now() + RETRY_MILLIS;
      return undefined;
    }
  }
}
