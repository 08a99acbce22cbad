import { client, type MetricTypes } from './prom-client/client.js';

export * from './prom-client/named.js';
export type { CounterConfiguration } from './prom-client/counter.js';
export type { DefaultMetricsCollectorConfiguration } from './prom-client/defaults/definer.js';
export type { GaugeConfiguration } from './prom-client/gauge.js';
export type { HistogramConfiguration } from './prom-client/histogram.js';
export type { Metric } from './prom-client/metric.js';
export type { RegistryOptions } from './prom-client/registry.js';
export type { SummaryConfiguration } from './prom-client/summary.js';
export type {
  Aggregator,
  Charset,
  CollectFunction,
  Collector,
  IncreaseDataWithExemplar,
  LabelValues,
  MetricConfiguration,
  MetricObject,
  MetricObjectWithValues,
  MetricValue,
  MetricValueWithName,
  NoLabelNameType,
  ObserveDataWithExemplar,
  OpenMetricsContentType,
  OpenMetricsMIME,
  OpenMetricsVersion,
  PrometheusContentType,
  PrometheusMetricsVersion,
  PrometheusMIME,
  RegistryContentType,
} from './prom-client/types.js';

export type MetricType = MetricTypes[keyof MetricTypes];
export declare const MetricType: MetricTypes;

export default client;

/** @internal Node gives this to `require`, in place of the namespace, which cannot be assigned to. */
export { client as 'module.exports' };
