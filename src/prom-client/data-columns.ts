// The columns of a metric that is not ours, made from what its `get()` gave.

import type { MetricDefinition } from '../engine/definition.js';
import { NO_EXEMPLARS } from '../metrics/exemplars.js';
import { EMPTY_SNAPSHOT } from '../metrics/snapshots/read.js';
import { encodeTags, overlay, type TagPairs } from '../names/tags.js';
import { tagPairsOf } from '../registry/prom-client/columns.js';
import { type Columns, columnsOf } from '../snapshot/columns.js';
import type { MetricData, Sample } from './samples.js';

/** The label that tells the samples of one series apart. */
const PART_LABELS: Record<string, string | undefined> = { histogram: 'le', summary: 'quantile' };

function bySeries({ type, values = [] }: MetricData, defaults: TagPairs): Map<string, Sample[]> {
  const series = new Map<string, Sample[]>();
  for (const sample of values) {
    const pairs = tagPairsOf({ ...sample.labels, ...sample.sharedLabels });
    const own = pairs.filter(([name]) => name !== PART_LABELS[type]);
    const tagKey = encodeTags(overlay(defaults, own));
    series.set(tagKey, [...(series.get(tagKey) ?? []), sample]);
  }
  return series;
}

function valueOf(samples: readonly Sample[], suffix: string): number {
  return Number(samples.find(({ metricName }) => metricName?.endsWith(suffix))?.value ?? 0);
}

function countsBetween(samples: readonly Sample[], bounds: readonly number[]): number[] {
  const byBound = new Map(samples.map(({ labels, value }) => [Number(labels?.le), value]));
  const below = [...bounds.map((bound) => byBound.get(bound) ?? 0), valueOf(samples, '_count')];
  return below.map((count, at) => count - (below[at - 1] ?? 0));
}

/** Of a summary there are only the count and the sum, since its quantiles are no distribution. */
export function dataColumns(data: MetricData, defaults: TagPairs): Columns {
  const series = bySeries(data, defaults);
  const tagKeys = [...series.keys()].sort();
  const rows = tagKeys.map((tagKey) => series.get(tagKey)!);
  const exemplars = rows.map(() => NO_EXEMPLARS);

  const make = (definition: MetricDefinition, columns: Partial<Columns>): Columns => {
    const described = { ...definition, description: String(data.help).toWellFormed() };
    return columnsOf({ key: String(data.name), definition: described, tagKeys }, columns);
  };

  if (PART_LABELS[data.type] === undefined) {
    const counts = rows.map((samples) => Number(samples[0]!.value));
    return data.type === 'counter'
      ? make({ kind: 'counter', monotonic: true }, { counts, exemplars })
      : make({ kind: 'gauge' }, { gauges: counts.map((value) => ({ value })) });
  }

  const given = new Set(rows.flat().map(({ labels }) => Number(labels?.le)));
  const bounds = [...given].filter(Number.isFinite).sort((a, b) => a - b);
  const buckets = data.type === 'histogram' ? bounds : undefined;

  return make(
    { kind: 'histogram', reservoir: { type: 'none' }, buckets },
    {
      exemplars,
      counts: rows.map((samples) => valueOf(samples, '_count')),
      sums: rows.map((samples) => valueOf(samples, '_sum')),
      buckets: buckets && rows.map((samples) => countsBetween(samples, buckets)),
      distributions: rows.map(() => EMPTY_SNAPSHOT),
      lifetimeBuckets: rows.map(() => undefined),
    },
  );
}
