// The named exports. They are taken from the default export, which may be an earlier copy's, so
// each class needs its type stated beside it.

/* eslint-disable @typescript-eslint/no-namespace -- programs know the types by these names */

import { client } from './client.js';
import type { PrometheusContentType, RegistryContentType } from './types.js';

export const {
  aggregators,
  AggregatorRegistry,
  ClusterRegistry,
  collectDefaultMetrics,
  contentType,
  Counter,
  exponentialBuckets,
  Gauge,
  Histogram,
  linearBuckets,
  openMetricsContentType,
  prometheusContentType,
  Pushgateway,
  register,
  Registry,
  Summary,
  validateMetricName,
  WorkerRegistry,
} = client;

export type Counter<T extends string = string> = client.Counter<T>;
export type Gauge<T extends string = string> = client.Gauge<T>;
export type Histogram<T extends string = string> = client.Histogram<T>;
export type Summary<T extends string = string> = client.Summary<T>;
export type Registry<T extends RegistryContentType = PrometheusContentType> = client.Registry<T>;
export type AggregatorRegistry<T extends RegistryContentType> = client.AggregatorRegistry<T>;
export type ClusterRegistry<T extends RegistryContentType> = client.ClusterRegistry<T>;
export type WorkerRegistry<T extends RegistryContentType> = client.WorkerRegistry<T>;
export type Pushgateway<T extends RegistryContentType> = client.Pushgateway<T>;

export declare namespace Counter {
  type Internal = client.Counter.Internal;
}
export declare namespace Gauge {
  type Internal<T extends string> = client.Gauge.Internal<T>;
}
export declare namespace Histogram {
  type Internal<T extends string> = client.Histogram.Internal<T>;
  type Config = client.Histogram.Config;
}
export declare namespace Summary {
  type Internal<T extends string> = client.Summary.Internal<T>;
  type Config = client.Summary.Config;
}
export declare namespace Pushgateway {
  type Parameters = client.Pushgateway.Parameters;
  type Options = client.Pushgateway.Options;
}
