// The types of the prom-client API that belong to no one class.

export type Charset = 'utf-8';
export type PrometheusMIME = 'text/plain';
export type PrometheusMetricsVersion = '0.0.4';
export type OpenMetricsMIME = 'application/openmetrics-text';
export type OpenMetricsVersion = '1.0.0';

export type PrometheusContentType = 'text/plain; version=0.0.4; charset=utf-8';
export type OpenMetricsContentType = 'application/openmetrics-text; version=1.0.0; charset=utf-8';
export type RegistryContentType = PrometheusContentType | OpenMetricsContentType;

/** Where programs were written against a type that takes anything, so must ours. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- the reason is above
export type Unchecked = any;

/** How the values of several processes become one. */
export type Aggregator = 'sum' | 'first' | 'min' | 'max' | 'average' | 'omit';

export type Collector = () => void;

/** Runs before each reading of a metric, with the metric as `this`. */
export type CollectFunction<T> = (this: T) => void | Promise<void>;

export type NoLabelNameType = never;

export type LabelValues<T extends string> = { [Name in T]?: string | number };

export type MetricValue<T extends string> = { value: number; labels: LabelValues<T> };

export type MetricValueWithName<T extends string> = MetricValue<T> & { metricName?: string };

export interface MetricObject {
  name: string;
  help: string;
  /** `'counter'`, `'gauge'`, `'histogram'` or `'summary'`. prom-client 15 declares it as an enum. */
  type: Unchecked;
  aggregator: Aggregator;
  collect: CollectFunction<Unchecked>;
}

export interface MetricObjectWithValues<T extends MetricValue<string>> extends MetricObject {
  values: T[];
}

export interface MetricConfiguration<T extends string> {
  name: string;
  help: string;
  labelNames?: T[] | readonly T[];
  /** Ours or prom-client's. The default `register` if left out, and with `[]` none. */
  registers?: Unchecked[];
  aggregator?: Aggregator;
  collect?: CollectFunction<Unchecked>;
  /** Needs OpenMetrics registries. `inc` and `observe` then take one object. */
  enableExemplars?: boolean;
}

export interface IncreaseDataWithExemplar<T extends string> {
  labels?: LabelValues<T>;
  value?: number;
  exemplarLabels?: LabelValues<T>;
}

export interface ObserveDataWithExemplar<T extends string> extends IncreaseDataWithExemplar<T> {
  value: number;
}
