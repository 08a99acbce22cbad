// What a metric is, in the form that every thread can read.

import type { EntryRef, SeriesRef } from './catalog-entry.js';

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

/** Between processes there are two more: the oldest process's value, and none at all. */
export type ProcessMerge = GaugeMerge | 'first' | 'omit';

/** A tag's value is stored as text. These are the other types that it may have been given as. */
export type TagType = 'number' | 'boolean' | 'array';

/** The library that made a metric. */
export interface Scope {
  readonly name: string;
  readonly version?: string;
  readonly schemaUrl?: string;
}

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
  /** In place of `merge`, between processes. A metric of any kind can have `'omit'`. */
  readonly processMerge?: ProcessMerge;
  /** Makes a gauge an accumulator. */
  readonly operation?: AccumulatorOperation;
  readonly reservoir?: ReservoirDefinition;
  /** As the user gave them: for a timer, in seconds. */
  readonly buckets?: readonly number[];
  /** A histogram keeps its exact minimum and maximum. Its reservoir is a sketch, or it has none. */
  readonly extremes?: true;
  /** A series lasts until it is removed, until it has been idle so long, or while a thread holds it. */
  readonly idleNanos?: number;
  readonly lifetime?: 'held';
  /** A held family's series may lie under a key of another registry, which this is then a second name for. */
  readonly aliasOf?: EntryRef;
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
  /** In place of `tagNames`: each series may have any tags. */
  readonly open?: boolean;
  readonly tagTypes?: Readonly<Record<string, readonly TagType[]>>;
  readonly maxSeries?: number;

  readonly scope?: Scope;
  /** Any JSON that the API which made the metric wants back when it reads. */
  readonly details?: unknown;

  /** Its whole name in Prometheus, if that is not to be derived from the key. */
  readonly exportName?: string;
  /** Prometheus gets its labels and `quantiles` as another library would have written them. */
  readonly verbatim?: boolean;
  readonly quantiles?: readonly number[];
  /** It measures the runtime, and stands in for our own metric of the same name. */
  readonly runtime?: boolean;
}

/** How the readings of several processes become one. */
export function processMergeOf({ operation, processMerge, merge }: MetricDefinition): ProcessMerge {
  return operation ?? processMerge ?? merge ?? 'last';
}
