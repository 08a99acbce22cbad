// What a metric is, in the form that every thread can read.

import type { SeriesRef } from './catalog-entry.js';

/** Where there is none, the system's clock is meant. */
export type ClockRef = 'cpu' | (SeriesRef & { readonly manual: boolean });

export type MetricKind = 'counter' | 'gauge' | 'meter' | 'histogram' | 'timer';

export const METRIC_KINDS: readonly MetricKind[] = [
  'gauge',
  'counter',
  'histogram',
  'meter',
  'timer',
];

/** How the values that several threads give one gauge become one. */
export type GaugeMerge = 'sum' | 'min' | 'max' | 'mean' | 'last';

export type AccumulatorOperation = 'max' | 'min' | 'sum';

/** A sketch without `windowNanos` keeps everything. */
export type ReservoirDefinition =
  | { readonly type: 'sketch'; readonly windowNanos?: number }
  | { readonly type: 'decaying'; readonly size: number; readonly alpha: number }
  | { readonly type: 'uniform'; readonly size: number }
  | { readonly type: 'sliding-window'; readonly size: number }
  | { readonly type: 'sliding-time-window'; readonly size: number; readonly windowNanos: number }
  | { readonly type: 'custom' }
  | { readonly type: 'none' };

/** Gauges that Prometheus gets beside a histogram, which has no quantiles of its own. */
export interface Percentiles {
  /** Each from 0 to 1. */
  readonly quantiles: readonly number[];
  /** Series that differ only in these tags are merged first. */
  readonly without: readonly string[];
}

/** What all series under one key have in common. The catalog stores it as JSON. */
export interface MetricDefinition {
  readonly kind: MetricKind;
  readonly monotonic?: boolean;
  readonly merge?: GaugeMerge;
  /** Makes a gauge an accumulator. */
  readonly operation?: AccumulatorOperation;
  readonly reservoir?: ReservoirDefinition;
  /** As the user gave them: for a timer, in seconds. */
  readonly buckets?: readonly number[];
  readonly idleNanos?: number;
  readonly clock?: ClockRef;
  /** Without one the reservoir runs on `clock`. */
  readonly reservoirClock?: ClockRef | 'system';

  /** Prometheus gets only the fixed buckets, and never the sketch as a native histogram. */
  readonly classicOnly?: true;
  readonly percentiles?: Percentiles;

  readonly description?: string;
  readonly unit?: string;
  /** Sorted. Only a family has them. */
  readonly tagNames?: readonly string[];
  readonly maxSeries?: number;
}
