// What a metric of the prom-client API is in the catalog.

import { NANOS_PER_MILLI } from '../base/units.js';
import type { Window } from '../catalog/series/rotating-sketches.js';
import type { MetricDefinition, ProcessMerge } from '../engine/definition.js';
import { isRuntimeName } from '../names/exported-name.js';

export type MetricTypeName = 'counter' | 'gauge' | 'histogram' | 'summary';

/** For a default gauge. One of the process counts once, and one of a thread goes by its aggregator. */
export type GaugeScope = 'process' | 'thread';

/** The options that another thread needs to show the metric. Numbers are strings, since JSON has no infinity. */
export interface Details {
  readonly type: MetricTypeName;
  readonly aggregator: string;
  /** Sorted, and each once. */
  readonly labelNames: readonly string[];
  readonly enableExemplars: boolean;
  readonly buckets?: readonly string[];
  readonly percentiles?: readonly string[];
  readonly window?: Window;
  /** A summary's series goes when it has no values left. */
  readonly prunes?: boolean;
}

const MERGES = new Map<string, ProcessMerge>([
  ...(['sum', 'first', 'min', 'max', 'omit'] as const).map((name) => [name, name] as const),
  ['average', 'mean'],
]);

export function detailsOf({ details }: MetricDefinition): Details {
  return (details as { promClient: Details }).promClient;
}

/** A value goes to the first bucket that holds it, so a bound below an earlier one gets none. */
export function risingBounds(buckets: readonly string[]): number[] {
  const bounds: number[] = [];
  for (const bound of buckets.map(Number)) {
    if (bound > (bounds.at(-1) ?? -Infinity)) bounds.push(bound);
  }
  return bounds;
}

function partOfKind({ type, buckets, percentiles, window }: Details): MetricDefinition {
  if (type === 'counter') return { kind: type, monotonic: true };
  if (type === 'gauge') return { kind: type };
  if (type === 'histogram') {
    return {
      kind: type,
      reservoir: { type: 'none' },
      buckets: risingBounds(buckets!).filter(Number.isFinite),
    };
  }

  const windowNanos = window && window.millis * NANOS_PER_MILLI;
  const quantiles = [...new Set(percentiles?.map(Number))].filter(Number.isFinite);
  return { kind: 'histogram', reservoir: { type: 'sketch', windowNanos }, quantiles };
}

export function definitionOf(
  name: string,
  help: string,
  details: Details,
  scope?: GaugeScope,
): MetricDefinition {
  const aggregated = MERGES.get(details.aggregator);
  const isPerThread = scope === 'thread' && aggregated !== 'first' && aggregated !== 'omit';

  return {
    ...partOfKind(details),
    description: help.toWellFormed(),
    lifetime: 'held',
    open: true,
    merge: isPerThread ? aggregated : scope && 'last',
    processMerge: details.type === 'gauge' || aggregated === 'omit' ? aggregated : undefined,
    runtime: isRuntimeName(name) || undefined,
    details: { promClient: details },
  };
}
