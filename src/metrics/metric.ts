import type { Series } from '../engine/series.js';
import { Accumulator } from './accumulator.js';
import { Counter } from './counter.js';
import { Gauge } from './gauge.js';
import { Histogram } from './histogram.js';
import { Meter } from './meter.js';
import { Timer } from './timer.js';

export interface MetricsByKind {
  counter: Counter;
  gauge: Gauge;
  meter: Meter;
  histogram: Histogram;
  timer: Timer;
}

/** Any of the five. Its `kind` tells which. */
export type Metric = MetricsByKind[keyof MetricsByKind];

const CLASSES: Record<keyof MetricsByKind, new (series: Series) => Metric> = {
  counter: Counter,
  gauge: Gauge,
  meter: Meter,
  histogram: Histogram,
  timer: Timer,
};

export function metricOver(series: Series): Metric {
  const { kind, operation } = series.resolved.definition;
  return operation ? new Accumulator(series) : new CLASSES[kind](series);
}

/** By shape, since a metric may come from another copy of the package. */
export function isMetric(value: unknown): value is Metric {
  return (value as Partial<Metric> | null | undefined)?.series?.resolved !== undefined;
}
