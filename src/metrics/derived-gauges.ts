import { checkFunction, hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import { type Duration, durationNanos } from '../base/units.js';
import { checkClock, type Clock, systemClock } from './clock.js';
import { Gauge } from './gauge.js';

/** Calls `load` at most once in each `timeout`. Neither an error nor null is kept. */
export function cached<T>(load: () => T, timeout: Duration, clock: Clock): () => T {
  checkFunction("A cached gauge's source", load);
  checkClock(clock);
  const timeoutNanos = durationNanos("A cached gauge's timeout", timeout);

  let value: T | undefined;
  let reloadAt = -Infinity;

  return () => {
    const now = clock.getTick();
    if (value === undefined || value === null || now >= reloadAt) {
      value = load();
      reloadAt = now + timeoutNanos;
    }
    return value;
  };
}

/**
 * A gauge whose function is costly, and is called at most once in each `timeout`.
 *
 * @example
 * metrics.register('disk.free', new CachedGauge(() => statfsSync('/').bavail, '30s'));
 */
export class CachedGauge<T = unknown> extends Gauge<T> {
  constructor(load: () => T, timeout: Duration, clock: Clock = systemClock) {
    super(cached(load, timeout, clock));
  }
}

/**
 * One value over another. It reads NaN while the denominator is 0, NaN or infinite.
 *
 * @example
 * metrics.register('cache.hit.ratio', new RatioGauge(() => hits.getCount(), () => calls.getCount()));
 */
export class RatioGauge extends Gauge<number> {
  constructor(numerator: () => number, denominator: () => number) {
    checkFunction("A ratio's numerator", numerator);
    checkFunction("A ratio's denominator", denominator);

    super(() => {
      const divisor = denominator();
      return divisor === 0 || !Number.isFinite(divisor) ? NaN : numerator() / divisor;
    });
  }
}

/**
 * A gauge derived from another's value at each read. It is not a rate of change.
 *
 * @example
 * metrics.register('heap.megabytes', new DerivativeGauge(heapBytes, (bytes) => bytes / 2 ** 20));
 */
export class DerivativeGauge<From, To> extends Gauge<To> {
  constructor(base: { getValue(): From }, transform: (value: From) => To) {
    if (!hasMethods(base, 'getValue')) throw invalidOption("A derivative's base", 'a gauge', base);
    checkFunction("A derivative's transform", transform);

    super(() => transform(base.getValue()));
  }
}
