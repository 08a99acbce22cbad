// The values that prom-client 15 and `@prometheus-io/client` export.

import { Counter } from './counter.js';
import { Gauge } from './gauge.js';
import { Histogram } from './histogram.js';
import { trustReaders } from './listed.js';
import { PROMETHEUS_CONTENT_TYPE } from './registrar.js';
import { Registry } from './registry.js';
import { Summary } from './summary.js';
import type { RegistryContentType } from './types.js';

export { aggregators } from './aggregators.js';
export { exponentialBuckets, linearBuckets } from './buckets.js';
export { AggregatorRegistry, ClusterRegistry } from './cluster-registry.js';
export { collectDefaultMetrics } from './defaults/index.js';
export { Pushgateway } from './pushgateway.js';
export {
  OPENMETRICS_CONTENT_TYPE as openMetricsContentType,
  PROMETHEUS_CONTENT_TYPE as prometheusContentType,
} from './registrar.js';
export { register } from './registry.js';
export { validateMetricName } from './validation.js';
export { WorkerRegistry } from './worker-registry.js';
export { Counter, Gauge, Histogram, Registry, Summary };

/** What a new registry has. */
export const contentType: RegistryContentType = PROMETHEUS_CONTENT_TYPE;

trustReaders(Counter.prototype, Gauge.prototype, Histogram.prototype, Summary.prototype);

// A bundler renames classes, and programs tell metrics apart by `constructor.name`.
for (const [value, kind] of Object.entries({ Counter, Gauge, Histogram, Summary, Registry })) {
  Object.defineProperty(kind, 'name', { value });
}
