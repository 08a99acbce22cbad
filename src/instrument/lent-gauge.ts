import type { GaugeOptions } from '../catalog/definitions/options.js';
import { type GaugeSource, mergeGauge } from '../metrics/gauge-values.js';
import { MetricName } from '../names/metric-name.js';
import type { MetricRegistry } from '../registry/registry.js';
import type { Undo } from './instrumentation.js';

/**
 * Makes a function this thread's value of a gauge, a sum unless told otherwise. The undoing lets go
 * of the function, and removes the series if no other thread has a value.
 */
export function lendGauge(
  registry: MetricRegistry,
  key: string,
  options: GaugeOptions,
  read: () => number | null,
): Undo {
  const gauge = registry.gauge(key, read, { merge: 'sum', ...options });

  return () => {
    // A later lender under the same name has taken the gauge over, or the series is gone.
    const source = gauge.series.attachment as GaugeSource | undefined;
    if (source?.read !== read) return;

    gauge.follow(noValue);
    (gauge.series.attachment as GaugeSource).publish();
    if (mergeGauge(gauge.series).value === null) registry.remove(new MetricName(key, options.tags));
  };
}

function noValue(): null {
  return null;
}
