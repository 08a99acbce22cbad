import type { Rates } from '../engine/merge.js';
import type { Snapshot } from '../metrics/snapshots/snapshot.js';
import { MetricName } from '../names/metric-name.js';
import type { Columns } from './columns.js';

interface Described {
  readonly name: MetricName;
  readonly description?: string;
  readonly unit?: string;
}

export interface GaugeValue extends Described {
  readonly kind: 'gauge';
  readonly value: unknown;
  /** What the gauge's function threw, as text. The value is then null. */
  readonly error?: string;
}

export interface CounterValue extends Described {
  readonly kind: 'counter';
  readonly count: number;
  readonly monotonic: boolean;
}

export interface MeterValue extends Described {
  readonly kind: 'meter';
  readonly count: number;
  readonly rates: Rates;
}

/** How many values were at most `bound`. The last bound is Infinity. A timer's are seconds. */
export interface BucketCount {
  readonly bound: number;
  readonly count: number;
}

interface Distributed extends Described {
  readonly count: number;
  readonly sum: number;
  readonly distribution: Snapshot;
  readonly buckets?: readonly BucketCount[];
}

export interface HistogramValue extends Distributed {
  readonly kind: 'histogram';
}

/** Its sum and distribution are nanoseconds. */
export interface TimerValue extends Distributed {
  readonly kind: 'timer';
  readonly rates: Rates;
}

/** One series of a snapshot. */
export type MetricValue = GaugeValue | CounterValue | MeterValue | HistogramValue | TimerValue;

function cumulative(bounds: readonly number[], counts: readonly number[]): BucketCount[] {
  let count = 0;
  return counts.map((own, index) => ({ bound: bounds[index] ?? Infinity, count: (count += own) }));
}

/** A fresh object, so that nothing a caller does to it changes the snapshot. */
export function valueAt(columns: Columns, row: number): MetricValue {
  const { key, definition, tagKeys } = columns.seriesList;
  const { kind, description, unit } = definition;
  const name = new MetricName(key, tagKeys[row]!, true);

  if (kind === 'gauge') return { kind, name, description, unit, ...columns.gauges[row]! };

  const count = columns.counts[row]!;
  if (kind === 'counter') {
    return { kind, name, description, unit, count, monotonic: definition.monotonic ?? false };
  }
  if (kind === 'meter') {
    return { kind, name, description, unit, count, rates: { ...columns.rates.at(row)! } };
  }

  const sum = columns.sums[row]!;
  const distribution = columns.distributions.at(row)!;
  const buckets = definition.buckets && cumulative(definition.buckets, columns.buckets[row]!);
  if (kind === 'histogram') {
    return { kind, name, description, unit, count, sum, distribution, buckets };
  }

  const rates = { ...columns.rates.at(row)! };
  return { kind, name, description, unit, count, sum, distribution, buckets, rates };
}
