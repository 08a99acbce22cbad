// A series as the `shardmeter` command shows it, with a timer's statistics in milliseconds.

import { MILLIS_PER_SECOND, NANOS_PER_MILLI } from '../../base/units.js';
import type { MetricKind } from '../../engine/definition.js';
import { valueText } from '../../formats/reports/readable.js';
import { nameText } from '../../names/metric-name.js';
import { decodeTags } from '../../names/tags.js';
import type { Columns } from '../../snapshot/columns.js';
import { bucketQuantile } from '../dashboard/bucket-quantile.js';
import type { Relation } from '../dashboard/wire.js';

export const STATISTICS = ['mean', 'p50', 'p95', 'p99', 'max'] as const;

export type Statistic = (typeof STATISTICS)[number];

export const SORT_KEYS = ['name', 'kind', 'value', 'rate', 'm1', ...STATISTICS] as const;

export type SortKey = (typeof SORT_KEYS)[number];

export interface Selection {
  readonly filter: string;
  /** Text rises and numbers fall, unless reversed. A series without the number is always last. */
  readonly sort: SortKey;
  readonly reverse: boolean;
}

interface Statistics extends Partial<Record<Statistic, number>> {
  /** Of the statistics that are estimated from fixed buckets. */
  readonly relations?: Partial<Record<Statistic, Relation>>;
}

export interface Series extends Statistics {
  readonly name: string;
  readonly key: string;
  /** JSON does not tell it. */
  readonly unit?: string;
  readonly kind: MetricKind;
  /** The count, or a gauge's number. */
  readonly value: number | undefined;
  /** Of a gauge that has no number. */
  readonly text: string | undefined;
  /** The one-minute moving average, per second. */
  readonly m1: number | undefined;
  /** How fast the count changed between two readings, per second. */
  rate?: number;
}

const QUANTILES = [
  ['p50', 0.5],
  ['p95', 0.95],
  ['p99', 0.99],
] as const;

const NO_STATISTICS: Statistics = {};

export function isTextKey(key: string): boolean {
  return key === 'name' || key === 'kind';
}

/** As in JSON, a number that is not finite is missing. */
function finite(value: unknown): number | undefined {
  return Number.isFinite(value) ? (value as number) : undefined;
}

export function gaugeText({
  value = null,
  error,
}: {
  value?: unknown;
  error?: unknown;
}): string | undefined {
  if (error !== undefined) return `error: ${valueText(error)}`;
  return value === null || typeof value === 'number' ? undefined : valueText(value);
}

/** Only a counter can fall. Any other kind has been made anew, or its process has. */
export function rateOf(kind: MetricKind, change: number, seconds: number): number | undefined {
  return kind === 'counter' || change >= 0 ? finite(change / seconds) : undefined;
}

export function numberAt({ gauges, counts }: Columns, row: number): number | undefined {
  return finite(gauges.length > 0 ? gauges[row]!.value : counts[row]);
}

/** Since the start, for a series that has fixed buckets and nothing in its reservoir. */
function estimatesAt({ seriesList, counts, sums, buckets }: Columns, row: number): Statistics {
  const { kind, buckets: bounds } = seriesList.definition;
  if (!bounds) return NO_STATISTICS;

  // A timer's sum is nanoseconds, and its bounds are seconds.
  const [sumScale, boundScale] = kind === 'timer' ? [NANOS_PER_MILLI, MILLIS_PER_SECOND] : [1, 1];
  const numbers: Partial<Record<Statistic, number>> = {};
  const relations: Partial<Record<Statistic, Relation>> = {};

  for (const [name, quantile] of QUANTILES) {
    const estimate = bucketQuantile(bounds, buckets[row]!, quantile);
    numbers[name] = estimate && estimate.value * boundScale;
    relations[name] = estimate?.relation;
  }
  return { mean: finite(sums[row]! / counts[row]! / sumScale), ...numbers, relations };
}

export function statisticsAt(columns: Columns, row: number): Statistics {
  const distribution = columns.distributions.at(row);
  if (!distribution) return NO_STATISTICS;
  if (distribution.size() === 0) return estimatesAt(columns, row);

  const size = columns.seriesList.definition.kind === 'timer' ? 1 / NANOS_PER_MILLI : 1;
  return {
    mean: distribution.getMean() * size,
    p50: distribution.getMedian() * size,
    p95: distribution.get95thPercentile() * size,
    p99: distribution.get99thPercentile() * size,
    max: distribution.getMax() * size,
  };
}

export function seriesAt(columns: Columns, row: number): Series {
  const { key, definition, tagKeys } = columns.seriesList;
  const { kind, unit } = definition;
  const { mean, p50, p95, p99, max, relations } = statisticsAt(columns, row);

  const name = nameText(key, decodeTags(tagKeys[row]!));
  const value = numberAt(columns, row);
  const text = kind === 'gauge' ? gaugeText(columns.gauges[row]!) : undefined;
  const m1 = columns.rates.at(row)?.m1;
  return {
    name,
    key,
    unit,
    kind,
    value,
    text,
    m1,
    rate: undefined,
    mean,
    p50,
    p95,
    p99,
    max,
    relations,
  };
}
