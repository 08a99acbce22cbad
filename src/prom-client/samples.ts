// A metric's values as the objects that `get()` gives.

import { seriesAt } from '../catalog/series/family-entry.js';
import { readExemplars } from '../metrics/exemplars.js';
import { risingBounds } from './definition.js';
import { type FamilyReader, type Reading, valueAt } from './family-reader.js';
import { type MetricState, STATE } from './metric-state.js';
import type { TypedExemplar } from './own-hold.js';
import { type Labels, typedLabel } from './stored-labels.js';

export interface ExemplarData {
  labelSet: Labels;
  value: number;
  /** Seconds since the epoch. */
  timestamp: number;
}

export interface Sample {
  value: number;
  labels?: Labels;
  /** More labels, which come after the others. */
  sharedLabels?: Labels;
  metricName?: string;
  exemplar?: ExemplarData | null;
}

/** A metric's properties, which a program may have changed since it was defined. */
export interface MetricProperties {
  name: string;
  help: string;
  type: string;
  aggregator: string;
  readonly buckets?: readonly number[];
  readonly percentiles?: readonly number[];
}

export interface MetricData extends MetricProperties {
  values: Sample[];
}

/** The place of a value among rising bounds. Above them all it is their number. */
export function bucketOf(bounds: readonly number[], value: number): number {
  return bounds.findLastIndex((bound) => bound < value) + 1;
}

/** The newest of any thread, by bucket. */
function exemplarsAt(
  { details }: FamilyReader,
  { rows }: Reading,
  row: number,
  bounds: readonly number[] = [],
): (ExemplarData | undefined)[] {
  const newest: ExemplarData[] = [];
  if (!details.enableExemplars) return newest;

  for (const { pairs, types, value, time } of readExemplars(
    seriesAt(rows, row),
  ) as TypedExemplar[]) {
    const labels = pairs.map(([name, text], at) => [name, typedLabel(types[at]!, text)] as const);
    newest[bucketOf(bounds, value)] = {
      labelSet: Object.fromEntries(labels),
      value,
      timestamp: time / 1000,
    };
  }
  return newest;
}

/** For each bucket as it was given, its index among the family's. -1 if it gets no values. */
export function bucketIndexes(buckets: readonly string[]): number[] {
  const indexes = new Map(risingBounds(buckets).map((bound, index) => [bound, index]));
  return buckets.map((bound) => indexes.get(Number(bound)) ?? -1);
}

function plainSamples(reader: FamilyReader, byThread: boolean): Sample[] {
  const samples: Sample[] = [];

  reader.forEach((labels, reading, row) => {
    const value = valueAt(reading, row);
    const [exemplar] = exemplarsAt(reader, reading, row);
    samples.push(exemplar ? { value, labels, exemplar } : { value, labels });
  }, byThread);
  return samples;
}

function histogramSamples(reader: FamilyReader, { name, buckets }: MetricProperties): Sample[] {
  const { buckets: bounds = [], enableExemplars } = reader.details;
  const indexes = bucketIndexes(bounds);
  const rising = risingBounds(bounds);
  const samples: Sample[] = [];

  reader.forEach((sharedLabels, reading, row) => {
    const exemplars = exemplarsAt(reader, reading, row, rising);
    const add = (suffix: string, labels: Labels, value: number, bucket?: number): void => {
      const exemplar = bucket === undefined ? undefined : (exemplars[bucket] ?? null);
      samples.push({ labels, sharedLabels, value, metricName: name + suffix, exemplar });
    };

    let below = 0;
    indexes.forEach((index, given) => {
      if (index >= 0) below += reading.buckets[row]![index]!;
      add('_bucket', { le: buckets![given] }, below, index);
    });

    // prom-client's JSON has no null for this bucket where exemplars are on.
    const isLeftOut = enableExemplars && !exemplars[rising.length];
    add('_bucket', { le: '+Inf' }, reading.counts[row]!, isLeftOut ? undefined : rising.length);
    add('_sum', {}, reading.sums[row]!);
    add('_count', {}, reading.counts[row]!);
  });
  return samples;
}

function summarySamples(
  reader: FamilyReader,
  metric: MetricProperties,
  state?: MetricState,
): Sample[] {
  const { name, percentiles } = metric;
  const samples: Sample[] = [];

  reader.forEach((labels, { distributions, sums, counts }, row) => {
    const sketch = distributions.at(row)!;
    if (reader.details.prunes && sketch.size() === 0) return state?.series.remove(labels);

    for (const quantile of percentiles!) {
      const value = sketch.getValue(Math.min(1, Math.max(0, quantile)) || 0);
      samples.push({ labels: { quantile, ...labels }, value: value || 0 });
    }
    samples.push(
      { metricName: `${name}_sum`, labels, value: sums[row]! },
      { metricName: `${name}_count`, labels, value: counts[row]! },
    );
  });
  return samples;
}

/** `state` is that of a metric of this thread. For `byThread` see `FamilyReader.read`. */
export function dataOf(
  metric: MetricProperties,
  reader: FamilyReader,
  state?: MetricState,
  byThread = false,
): MetricData {
  const { name, help, type, aggregator } = metric;

  // The order of the keys shows in JSON.
  switch (reader.details.type) {
    case 'histogram':
      return { name, help, type, values: histogramSamples(reader, metric), aggregator };
    case 'summary':
      return { name, help, type, values: summarySamples(reader, metric, state), aggregator };
    default:
      return { help, name, type, values: plainSamples(reader, byThread), aggregator };
  }
}

export async function readMetric(
  metric: MetricProperties & { readonly [STATE]: MetricState },
): Promise<MetricData> {
  const state = metric[STATE];
  const collecting = state.collect();
  if (collecting) await collecting;
  return dataOf(metric, state.shown, state);
}

/** Moves each sample's shared labels to its others. */
export function withSharedLabels(data: MetricData): MetricData {
  const values = data.values.map(({ sharedLabels, labels, ...rest }) => ({
    ...rest,
    labels: { ...labels, ...sharedLabels },
  }));
  return { ...data, values };
}
