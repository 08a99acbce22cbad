import { describeError, warn } from '../../base/errors.js';
import { systemMillis } from '../../base/time.js';
import { isLive } from '../../engine/merge.js';
import type { Metric } from '../../metrics/metric.js';
import type { MetricRegistry } from '../../registry/registry.js';
import type { MetricSpec } from './spec.js';

/** A refusal costs an exception, which a hot method must not pay on each call. */
const RETRY_MILLIS = 1000;

/** Reports a mistake that shows only in the middle of the program's own call. */
export function warnUnmeasured(error: unknown): void {
  warn('SHARDMETER_UNMEASURED', `A decorated member is not measured: ${describeError(error)}`);
}

/** Holds a decorator's metric, and asks for it again once it is removed or the registry changes. */
export class Binding<M extends Metric> {
  readonly #spec: MetricSpec;
  readonly #obtain: (registry: MetricRegistry) => M;
  #registry: MetricRegistry | undefined;
  /** Undefined for a no-op registry. */
  #metric: M | undefined;
  #retryAt = 0;

  /** Throws if the registry refuses the metric. */
  constructor(spec: MetricSpec, obtain: (registry: MetricRegistry) => M) {
    this.#spec = spec;
    this.#obtain = obtain;

    const registry = spec.findRegistry();
    if (registry) this.#bind(registry);
  }

  /** Nothing while there is nowhere to record. It never throws. */
  current(): M | undefined {
    const registry = this.#spec.knownRegistry;

    if (registry && registry === this.#registry) {
      const metric = this.#metric;
      if (!metric || isLive(metric.series)) return metric;
      if (!registry.catalog.isLive) return undefined;
    }
    return this.#renew();
  }

  #bind(registry: MetricRegistry): void {
    const metric = this.#obtain(registry);
    this.#metric = registry.catalog.settings.noop ? undefined : metric;
    this.#registry = registry;
  }

  #renew(): M | undefined {
    if (systemMillis() < this.#retryAt) return undefined;

    try {
      this.#bind(this.#spec.requireRegistry());
      this.#retryAt = 0;
      return this.#metric;
    } catch (error) {
      if (this.#retryAt === 0) warnUnmeasured(error);
      this.#retryAt = systemMillis() + RETRY_MILLIS;
      return undefined;
    }
  }
}
