// The default export, which is also what `require` gives. Programs assign to it, so it is a plain
// object. They also write `client.Counter` as a type, so it is a namespace of types too.

/* eslint-disable @typescript-eslint/no-namespace -- the reason is above */

import * as api from './api.js';
import { commonExports } from './package-copies.js';
import type { CounterConfiguration as ForCounter } from './counter.js';
import type { DefaultMetricsCollectorConfiguration as ForDefaults } from './defaults/definer.js';
import type { GaugeConfiguration as ForGauge } from './gauge.js';
import type { HistogramConfiguration as ForHistogram } from './histogram.js';
import type { Metric as AnyMetric } from './metric.js';
import type { SummaryConfiguration as ForSummary } from './summary.js';
import type * as types from './types.js';

type Any = types.RegistryContentType;

/** Declared only, as in prom-client: there is no such object at run time. */
export interface MetricTypes {
  readonly Counter: 'counter';
  readonly Gauge: 'gauge';
  readonly Histogram: 'histogram';
  readonly Summary: 'summary';
}

export const client = commonExports({ ...api }) as {
  -readonly [Name in keyof typeof api]: (typeof api)[Name];
} & {
  readonly MetricType: MetricTypes;
};

Object.defineProperty(client, 'contentType', {
  get: () => client.register.contentType,
  set: (contentType: types.PrometheusContentType) => client.register.setContentType(contentType),
});

export declare namespace client {
  type Counter<T extends string = string> = api.Counter<T>;
  type Gauge<T extends string = string> = api.Gauge<T>;
  type Histogram<T extends string = string> = api.Histogram<T>;
  type Summary<T extends string = string> = api.Summary<T>;
  type Metric<T extends string = string> = AnyMetric<T>;
  type Registry<T extends Any = types.PrometheusContentType> = api.Registry<T>;
  type AggregatorRegistry<T extends Any> = api.AggregatorRegistry<T>;
  type ClusterRegistry<T extends Any> = api.ClusterRegistry<T>;
  type WorkerRegistry<T extends Any> = api.WorkerRegistry<T>;
  type Pushgateway<T extends Any> = api.Pushgateway<T>;

  type MetricConfiguration<T extends string> = types.MetricConfiguration<T>;
  type CounterConfiguration<T extends string> = ForCounter<T>;
  type GaugeConfiguration<T extends string> = ForGauge<T>;
  type HistogramConfiguration<T extends string> = ForHistogram<T>;
  type SummaryConfiguration<T extends string> = ForSummary<T>;
  type DefaultMetricsCollectorConfiguration<T extends Any> = ForDefaults<T>;

  type Aggregator = types.Aggregator;
  type Collector = types.Collector;
  type CollectFunction<T> = types.CollectFunction<T>;
  type NoLabelNameType = types.NoLabelNameType;
  type LabelValues<T extends string> = types.LabelValues<T>;
  type MetricType = MetricTypes[keyof MetricTypes];
  type MetricObject = types.MetricObject;
  type MetricObjectWithValues<T extends MetricValue<string>> = types.MetricObjectWithValues<T>;
  type MetricValue<T extends string> = types.MetricValue<T>;
  type MetricValueWithName<T extends string> = types.MetricValueWithName<T>;
  type IncreaseDataWithExemplar<T extends string> = types.IncreaseDataWithExemplar<T>;
  type ObserveDataWithExemplar<T extends string> = types.ObserveDataWithExemplar<T>;

  type Charset = types.Charset;
  type PrometheusMIME = types.PrometheusMIME;
  type PrometheusMetricsVersion = types.PrometheusMetricsVersion;
  type OpenMetricsMIME = types.OpenMetricsMIME;
  type OpenMetricsVersion = types.OpenMetricsVersion;
  type PrometheusContentType = types.PrometheusContentType;
  type OpenMetricsContentType = types.OpenMetricsContentType;
  type RegistryContentType = types.RegistryContentType;

  namespace Counter {
    type Internal = api.Counter.Internal;
  }
  namespace Gauge {
    type Internal<T extends string> = api.Gauge.Internal<T>;
  }
  namespace Histogram {
    type Internal<T extends string> = api.Histogram.Internal<T>;
    type Config = api.Histogram.Config;
  }
  namespace Summary {
    type Internal<T extends string> = api.Summary.Internal<T>;
    type Config = api.Summary.Config;
  }
  namespace Pushgateway {
    type Parameters = api.Pushgateway.Parameters;
    type Options = api.Pushgateway.Options;
  }
}
