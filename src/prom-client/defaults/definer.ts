// Defining the default metrics with the caller's registry, prefix and labels.

import { SCOPE } from '../base-metric.js';
import type { GaugeScope } from '../definition.js';
import { Gauge, type GaugeConfiguration } from '../gauge.js';
import type { Registry } from '../registry.js';
import type { LabelValues, MetricConfiguration, RegistryContentType } from '../types.js';

export interface DefaultMetricsCollectorConfiguration<T extends RegistryContentType> {
  register?: Registry<T>;
  prefix?: string;
  /** For every one of the series. */
  labels?: object;
  gcDurationBuckets?: number[];
  /** Milliseconds between two samples of the event loop's lag. 10 by default. */
  eventLoopMonitoringPrecision?: number;
  /** Gives the CPU counters the active OpenTelemetry span as an exemplar. */
  enableExemplars?: boolean;

  /** Milliseconds between two samples of the loop's utilization, which any of these options turns on. */
  eventLoopUtilizationTimeout?: number;
  eventLoopUtilizationBuckets?: number[];
  eventLoopUtilizationPercentiles?: number[];
  eventLoopUtilizationMaxAgeSeconds?: number;
  eventLoopUtilizationAgeBuckets?: number;
}

type GaugeExtras = Partial<Omit<GaugeConfiguration<string>, 'name' | 'help'>>;

export class Definer {
  readonly options: DefaultMetricsCollectorConfiguration<RegistryContentType>;
  readonly labels: LabelValues<string>;

  constructor(options: Definer['options']) {
    this.options = options;
    this.labels = (options.labels as LabelValues<string> | undefined) || {};
  }

  configuration(
    name: string,
    help: string,
    labelNames: readonly string[] = [],
  ): MetricConfiguration<string> {
    const { prefix, register } = this.options;
    return {
      name: (prefix || '') + name,
      help,
      labelNames: [...labelNames, ...Object.keys(this.labels)],
      registers: register && [register],
    };
  }

  gauge(scope: GaugeScope, name: string, help: string, extras: GaugeExtras = {}): Gauge {
    const configuration = this.configuration(name, help, extras.labelNames);
    return new Gauge({ ...extras, ...configuration, ...{ [SCOPE]: scope } });
  }

  /** A gauge with one series. `read` gives undefined if the system does not tell. */
  reading(
    scope: GaugeScope,
    name: string,
    help: string,
    read: () => number | undefined,
    extras?: GaugeExtras,
  ): void {
    const gauge = this.gauge(scope, name, help, {
      ...extras,
      collect: () => {
        const value = read();
        if (value !== undefined) gauge.set(this.labels, value);
      },
    });
  }
}
