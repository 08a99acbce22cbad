// A metric's values as the objects that `get()` gives.

import { FIRST_BUCKET, SUM, VALUE } from '../engine/share.js';
import { risingBounds } from '../registry/prom-client/definition.js';
import { entryAt, type SeriesStore } from '../registry/prom-client/series-store.js';
import { readSketches } from '../registry/prom-client/sketches.js';
import {
  readStoredExemplars,
  type StoredExemplar,
} from '../registry/prom-client/stored-exemplars.js';
import { fromPortable, type Labels } from '../registry/prom-client/stored-labels.js';
import { type MetricState, STATE } from './metric-state.js';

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
export interface Description {
  name: string;
  help: string;
  type: string;
  aggregator: string;
  readonly buckets?: readonly number[];
  readonly percentiles?: readonly number[];
}

export interface MetricData extends Description {
  values: Sample[];
}

function exemplarData(stored: StoredExemplar | undefined): ExemplarData | null {
  if (!stored) return null;
  return {
    labelSet: fromPortable(stored.labels),
    value: stored.value,
    timestamp: stored.time / 1000,
  };
}

/** For each bucket as it was given, its index among the kernel's. -1 if it gets no values. */
export function bucketIndexes({ definition }: SeriesStore): number[] {
  const indexes = new Map(risingBounds(definition.buckets!).map((bound, index) => [bound, index]));
  return definition.buckets!.map((bound) => indexes.get(Number(bound)) ?? -1);
}

export function countIn(numbers: Float64Array, at: number, length: number): number {
  let count = 0;
  for (let index = FIRST_BUCKET; index < length; index++) count += numbers[at + index]!;
  return count;
}

function plainSamples(store: SeriesStore, byThread: boolean): Sample[] {
  const reading = store.read(byThread);
  const samples: Sample[] = [];

  store.forEach(reading, (labels, at, row) => {
    const value = reading.numbers[at + VALUE]!;
    const exemplar = exemplarData(readStoredExemplars(store, reading.rows, row)[0]);
    samples.push(exemplar ? { value, labels, exemplar } : { value, labels });
  });
  return samples;
}

function histogramSamples(store: SeriesStore, { name, buckets }: Description): Sample[] {
  const reading = store.read();
  const { numbers, length } = reading;
  const indexes = bucketIndexes(store);
  const samples: Sample[] = [];

  store.forEach(reading, (sharedLabels, at, row) => {
    const exemplars = readStoredExemplars(store, reading.rows, row);
    const add = (suffix: string, labels: Labels, value: number, bucket?: number): void => {
      const exemplar = bucket === undefined ? undefined : exemplarData(exemplars[bucket]);
      samples.push({ labels, sharedLabels, value, metricName: name + suffix, exemplar });
    };

    let below = 0;
    indexes.forEach((index, given) => {
      if (index >= 0) below += numbers[at + FIRST_BUCKET + index]!;
      add('_bucket', { le: buckets![given] }, below, index);
    });

    const count = countIn(numbers, at, length);
    const last = length - FIRST_BUCKET - 1;
    // prom-client's JSON has no null for this bucket where exemplars are on.
    const isLeftOut = store.definition.enableExemplars && !exemplars[last];
    add('_bucket', { le: '+Inf' }, count, isLeftOut ? undefined : last);
    add('_sum', {}, numbers[at + SUM]!);
    add('_count', {}, count);
  });
  return samples;
}

function summarySamples(store: SeriesStore, metric: Description, state?: MetricState): Sample[] {
  const reading = store.read();
  const { name, percentiles } = metric;
  const samples: Sample[] = [];

  store.forEach(reading, (labels, at, row) => {
    const sketch = readSketches(entryAt(reading.rows, row));
    if (store.definition.prunes && sketch.size() === 0) return state?.series.remove(labels);

    for (const quantile of percentiles!) {
      const value = sketch.getValue(Math.min(1, Math.max(0, quantile)) || 0);
      samples.push({ labels: { quantile, ...labels }, value: value || 0 });
    }
    samples.push(
      { metricName: `${name}_sum`, labels, value: reading.numbers[at + SUM]! },
      { metricName: `${name}_count`, labels, value: reading.numbers[at + VALUE]! },
    );
  });
  return samples;
}

/** `state` is that of a metric of this thread. For `byThread` see `SeriesStore.read`. */
export function dataOf(
  metric: Description,
  store: SeriesStore,
  state?: MetricState,
  byThread = false,
): MetricData {
  const { name, help, type, aggregator } = metric;

  // The order of the keys shows in JSON.
  switch (store.definition.type) {
    case 'histogram':
      return { name, help, type, values: histogramSamples(store, metric), aggregator };
    case 'summary':
      return { name, help, type, values: summarySamples(store, metric, state), aggregator };
    default:
      return { help, name, type, values: plainSamples(store, byThread), aggregator };
  }
}

export async function readMetric(
  metric: Description & { readonly [STATE]: MetricState },
): Promise<MetricData> {
  const state = metric[STATE];
  const collecting = state.collect();
  if (collecting) await collecting;
  return dataOf(metric, state.store, state);
}

/** Moves each sample's shared labels to its others. */
export function withSharedLabels(data: MetricData): MetricData {
  const values = data.values.map(({ sharedLabels, labels, ...rest }) => ({
    ...rest,
    labels: { ...labels, ...sharedLabels },
  }));
  return { ...data, values };
}
