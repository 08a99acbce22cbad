import { NANOS_PER_SECOND } from '../../base/units.js';
import type { Snapshot } from '../../metrics/snapshots/snapshot.js';
import { encodeTags } from '../../names/tags.js';
import type { HistogramValue, MetricValue, TimerValue } from '../../snapshot/values.js';
import { binsOf, binsOfBuckets } from './bins.js';
import { bucketQuantile } from './bucket-quantile.js';
import { seriesId } from './series-id.js';
import type { Detail, Estimate, Quantiles, Row } from './wire.js';

const LONGEST_LEVEL = 256;

/** JSON would turn NaN and the infinities into null. */
function levelOf(value: unknown): Row['level'] {
  if (value === null || value === undefined) return undefined;
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);

  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return text.length > LONGEST_LEVEL ? `${text.slice(0, LONGEST_LEVEL)}…` : text;
}

function quantilesOf(distribution: Snapshot): Quantiles | undefined {
  if (distribution.size() === 0) return undefined;
  return {
    min: distribution.getMin(),
    p50: distribution.getMedian(),
    p95: distribution.get95thPercentile(),
    p99: distribution.get99thPercentile(),
    max: distribution.getMax(),
  };
}

/** Since the start, for a series that has fixed buckets and nothing in its reservoir. */
function estimatesOf({
  kind,
  buckets,
  distribution,
}: HistogramValue | TimerValue): Row['estimates'] {
  if (!buckets?.at(-1)?.count || distribution.size() > 0) return undefined;

  const scale = kind === 'timer' ? NANOS_PER_SECOND : 1;
  const bounds = buckets.slice(0, -1).map(({ bound }) => bound * scale);
  const counts = buckets.map(({ count }, at) => count - (buckets[at - 1]?.count ?? 0));
  const at = (quantile: number): Estimate | undefined => bucketQuantile(bounds, counts, quantile);
  return { p50: at(0.5), p95: at(0.95), p99: at(0.99) };
}

function figuresOf(value: MetricValue): Partial<Row> {
  if (value.kind === 'gauge') return { level: levelOf(value.value), error: value.error };
  if (value.kind === 'counter' && !value.monotonic) return { level: levelOf(value.count) };

  return {
    count: value.count,
    minuteRate: 'rates' in value ? value.rates.m1 : undefined,
    quantiles: 'distribution' in value ? quantilesOf(value.distribution) : undefined,
    estimates: 'distribution' in value ? estimatesOf(value) : undefined,
  };
}

export function idOf({ name }: MetricValue): number {
  return seriesId(name.key, encodeTags(name.pairs));
}

export function rowOf(value: MetricValue): Row {
  const { name, kind } = value;
  const unit = kind === 'timer' ? 'nanoseconds' : value.unit;
  return { id: idOf(value), key: name.key, tags: name.pairs, kind, unit, ...figuresOf(value) };
}

export function detailOf(value: MetricValue): Detail {
  const detail = { ...rowOf(value), description: value.description };
  if (!('distribution' in value)) return detail;

  const { distribution, buckets, count, sum } = value;
  return buckets && count > 0 && distribution.size() === 0
    ? { ...detail, bins: binsOfBuckets(value), mean: sum / count }
    : { ...detail, bins: binsOf(distribution) };
}

/** The one number that stands for a series in a panel: its level, its p99 or its count. */
export function headlineOf(value: MetricValue): number | undefined {
  const { level, quantiles, count } = figuresOf(value);
  if ('distribution' in value) return quantiles?.p99;
  return typeof level === 'number' ? level : count;
}
