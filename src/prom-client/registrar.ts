// What a metric knows of registries, which in turn know all of the metrics.

import type { OpenMetricsContentType, PrometheusContentType } from './types.js';

export const PROMETHEUS_CONTENT_TYPE: PrometheusContentType =
  'text/plain; version=0.0.4; charset=utf-8';
export const OPENMETRICS_CONTENT_TYPE: OpenMetricsContentType =
  'application/openmetrics-text; version=1.0.0; charset=utf-8';

export interface Registrar {
  readonly contentType: string;
  registerMetric(metric: never): void;
}

/** Where a metric goes that names no registry. registry.ts adds `register`. */
export const defaultRegistrars: Registrar[] = [];
