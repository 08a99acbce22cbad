// Metrics that only their `get()` knows: prom-client's own, plain objects, and subclasses that override
// it. A collector copies what that gives into a family, for snapshots to have it.

import { quote } from '../base/errors.js';
import type { Catalog } from '../catalog/catalog.js';
import {
  addCollector,
  type Observe,
  type ObservedFamily,
  observedFamily,
} from '../catalog/collectors/observed-family.js';
import type { MetricDefinition } from '../engine/definition.js';
import { isRuntimeName } from '../names/exported-name.js';
import { encodeTags, overlay } from '../names/tags.js';
import { type Listed, readerOf } from './listed.js';
import type { MetricData, Sample } from './samples.js';
import { tagPairsOf } from './stored-labels.js';

/** The label that tells the samples of one series apart. */
const PART_LABELS: Record<string, string | undefined> = { histogram: 'le', summary: 'quantile' };

/** Of a summary there are only the count and the sum, since its quantiles are no distribution. */
function definitionOf({ name, type, help, values = [] }: MetricData): MetricDefinition {
  const common = {
    description: String(help).toWellFormed(),
    maxSeries: 2 ** 30,
    runtime: isRuntimeName(name) || undefined,
  };
  if (type === 'counter') return { ...common, kind: type, monotonic: true };
  if (PART_LABELS[type] === undefined) return { ...common, kind: 'gauge' };

  const given = new Set(values.map(({ labels }) => Number(labels?.le)));
  const buckets =
    type === 'histogram' ? [...given].filter(Number.isFinite).sort((a, b) => a - b) : undefined;
  return { ...common, kind: 'histogram', reservoir: { type: 'none' }, buckets };
}

function totalsOf(samples: readonly Sample[], bounds: readonly number[] | undefined): number[] {
  const [count, sum] = ['_count', '_sum'].map((suffix) =>
    Number(samples.find(({ metricName }) => metricName?.endsWith(suffix))?.value ?? 0),
  ) as [number, number];

  const byBound = new Map(samples.map(({ labels, value }) => [Number(labels?.le), value]));
  const below = bounds ? [...bounds.map((bound) => byBound.get(bound) ?? 0), count] : [];
  return [count, sum, ...below.map((total, at) => total - (below[at - 1] ?? 0))];
}

/** Returns a function that ends the copying. */
function startCopying(catalog: Catalog, metric: Listed): () => void {
  let last: { id: string; key: string; family: ObservedFamily } | undefined;

  const copy = (observe: Observe, data: MetricData): void => {
    const series = new Map<string, { tags: Record<string, string>; samples: Sample[] }>();
    for (const sample of data.values ?? []) {
      const all = overlay([], tagPairsOf({ ...sample.labels, ...sample.sharedLabels }));
      const pairs = all.filter(([name]) => name !== PART_LABELS[data.type]);
      const one = series.get(encodeTags(pairs)) ?? { tags: Object.fromEntries(pairs), samples: [] };
      one.samples.push(sample);
      series.set(encodeTags(pairs), one);
    }
    if (series.size === 0) return;

    const [key, definition] = [String(data.name), definitionOf(data)];
    const id = JSON.stringify([key, definition]);
    if (last?.id !== id) {
      if (last) catalog.families.find(last.key)?.removeAll();
      last = { id, key, family: observedFamily(catalog, key, definition) };
      last.family.withdrawsTotals = true;
    }

    for (const { tags, samples } of series.values()) {
      const isSingle = definition.kind !== 'histogram';
      observe(
        last.family,
        tags,
        isSingle ? Number(samples[0]!.value) : totalsOf(samples, definition.buckets),
      );
    }
  };

  const stop = addCollector(catalog, `get() of ${quote(metric.name)}`, (observe) => {
    const data = metric.get() as MetricData | Promise<MetricData>;
    return data instanceof Promise
      ? data.then((given) => copy(observe, given))
      : copy(observe, data);
  });

  return () => {
    stop();
    if (last) catalog.entry.find(last.key)?.removeIfEmpty();
  };
}

/** The copies of one registry's metrics. */
export class Copies {
  readonly catalog: Catalog;

  readonly #stops = new Map<Listed, () => void>();

  constructor(catalog: Catalog) {
    this.catalog = catalog;
  }

  /** Copies those of the metrics that need it, and no others. */
  follow(metrics: readonly Listed[]): void {
    const wanted = new Set(metrics.filter((metric) => !readerOf(metric)));
    for (const [metric, stop] of this.#stops) {
      if (wanted.delete(metric)) continue;
      stop();
      this.#stops.delete(metric);
    }
    for (const metric of wanted) this.#stops.set(metric, startCopying(this.catalog, metric));
  }
}
