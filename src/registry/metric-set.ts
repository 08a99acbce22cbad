import { hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import type { Metric } from '../metrics/metric.js';
import type { Name } from '../names/metric-name.js';

/**
 * Metrics that belong together, and perhaps further sets, each under a name.
 *
 * @example
 * const cache = { getMetrics: () => ({ hits: new Counter(), misses: new Counter() }) };
 * metrics.registerAll(cache, 'users.cache');
 */
export interface MetricSet {
  getMetrics():
    Iterable<readonly [Name, Metric | MetricSet]> | Readonly<Record<string, Metric | MetricSet>>;
}

export function isMetricSet(value: unknown): value is MetricSet {
  return hasMethods(value, 'getMetrics');
}

export function entriesOf(set: MetricSet): (readonly [Name, Metric | MetricSet])[] {
  const contents = isMetricSet(set) ? set.getMetrics() : undefined;
  if (typeof contents !== 'object' || contents === null) {
    throw invalidOption(
      'A metric set',
      'an object whose getMetrics() gives a Map or an object',
      set,
    );
  }
  return Symbol.iterator in contents ? [...contents] : Object.entries(contents);
}
