// What a metric of the prom-client API is, and what the engine makes of that.

import { quote } from '../../base/errors.js';
import type { MetricDefinition } from '../../engine/definition.js';
import type { ShareDefinition } from '../../engine/share.js';
import { processEngine } from '../../engine/thread.js';
import { resolveDefinition } from '../../metrics/resolve-definition.js';

export type MetricTypeName = 'counter' | 'gauge' | 'histogram' | 'summary';

/** Threads share it as JSON. Numbers are strings there, since they may be infinite. */
export interface Definition {
  readonly name: string;
  readonly help: string;
  readonly type: MetricTypeName;
  readonly aggregator: string;
  /** Sorted, and each once. */
  readonly labelNames: readonly string[];
  readonly enableExemplars: boolean;
  readonly buckets?: readonly string[];
  readonly percentiles?: readonly string[];
  /** A summary's values leave in `steps` steps, and none is older than `millis`. */
  readonly window?: { readonly millis: number; readonly steps: number };
  /** A summary's series goes when it has no values left. */
  readonly prunes?: boolean;
  /**
   * For a default gauge. One of the process counts once wherever it is read. One of a thread reads
   * as its aggregator's result over the live threads.
   */
  readonly scope?: 'process' | 'thread';
}

/** How each aggregator makes one number of several. */
export const REDUCERS = {
  sum: (values: number[]): number => values.reduce((sum, value) => sum + value, 0),
  first: (values: number[]): number => values[0]!,
  average: (values: number[]): number => REDUCERS.sum(values) / values.length,
  min: (values: number[]): number => values.reduce((a, b) => Math.min(a, b), Infinity),
  max: (values: number[]): number => values.reduce((a, b) => Math.max(a, b), -Infinity),
};

export function isSameMetric(a: Definition, b: Definition): boolean {
  return JSON.stringify({ ...a, help: '' }) === JSON.stringify({ ...b, help: '' });
}

/** A value goes to the first bucket that holds it, so a bound below an earlier one gets none. */
export function risingBounds(buckets: readonly string[]): number[] {
  const bounds: number[] = [];
  for (const bound of buckets.map(Number)) {
    if (bound > (bounds.at(-1) ?? -Infinity)) bounds.push(bound);
  }
  return bounds;
}

export function engineDefinition({ type, help, buckets, window }: Definition): MetricDefinition {
  const description = help.toWellFormed();
  if (type === 'counter') return { kind: type, monotonic: true, description };
  if (type === 'gauge') return { kind: type, description };
  if (type === 'summary') {
    return { kind: 'histogram', reservoir: { type: window ? 'custom' : 'sketch' }, description };
  }

  const bounds = risingBounds(buckets!).filter(Number.isFinite);
  return { kind: type, reservoir: { type: 'none' }, buckets: bounds, description };
}

export function shareDefinition(definition: Definition, collects: boolean): ShareDefinition {
  const { type, name, buckets } = definition;
  const kind = type === 'summary' ? 'histogram' : type;

  return {
    ...resolveDefinition(processEngine, { kind }, `The ${type} ${quote(name)}`),
    // A gauge's cell has another use for the floor, whose bits must then start as zeros.
    floor: kind === 'histogram' ? -Infinity : 0,
    transient: undefined,
    shareBounds: buckets && risingBounds(buckets),
    leavesWithThread: collects || definition.scope === 'thread',
  };
}
