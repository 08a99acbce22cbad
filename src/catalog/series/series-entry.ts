// From the catalog's entry for a series to this thread's metric for it.

import type { CatalogEntry, SeriesRef } from '../../engine/catalog-entry.js';
import { ReadOnlySeries } from '../../engine/hold.js';
import type { ResolvedDefinition } from '../../engine/resolved-definition.js';
import { Series } from '../../engine/series.js';
import { type Metric, metricOver } from '../../metrics/metric.js';
import { LiveMap } from './live-map.js';
import { MetricTable } from '../lookup/metric-table.js';

/** One series of a registry. The object is temporary: only its metric is kept. */
export class SeriesEntry {
  readonly entry: CatalogEntry;
  readonly tagKey: string;
  readonly ref: SeriesRef;

  readonly #metrics: FamilyMetrics;
  #metric: Metric | undefined;

  constructor(metrics: FamilyMetrics, entry: CatalogEntry, tagKey: string) {
    this.entry = entry;
    this.tagKey = tagKey;
    this.ref = entry.series();
    this.#metrics = metrics;
  }

  get isLive(): boolean {
    return this.entry.isLive;
  }

  get metric(): Metric {
    return (this.#metric ??= this.#metrics.obtain(this));
  }

  /** For the caller that has just made the series, and so need not look for its metric. */
  createMetric(): void {
    this.#metric = this.#metrics.create(this);
  }

  /** Stands for a metric that was made with `new`, or that has another name too. */
  adopt(metric: Metric): void {
    this.#metric = metric;
    (this.#metrics.adopted ??= new LiveMap()).set(this.entry.address, this);
  }
}

/** The metrics that this thread has asked one family for. Asking again gives the same object. */
export class FamilyMetrics {
  /** By the address of their entry. Their series may well outlive it. */
  adopted: LiveMap<number, SeriesEntry> | undefined;

  readonly #family: CatalogEntry;
  readonly #resolved: ResolvedDefinition;
  readonly #table = new MetricTable();

  /** For each handle that recreates its expired series at the next record. */
  readonly #tagKeys: WeakMap<SeriesRef, string> | undefined;

  constructor(family: CatalogEntry, resolved: ResolvedDefinition) {
    this.#family = family;
    this.#resolved = resolved;
    this.#tagKeys = resolved.idleNanos === undefined ? undefined : new WeakMap();
  }

  obtain(series: SeriesEntry): Metric {
    const { entry, ref } = series;
    const adopted = this.adopted?.get(entry.address);
    const known = adopted?.entry.is(entry) ? adopted.metric : this.#table.get(ref);
    return known ?? this.create(series);
  }

  /** For a series that has no metric in this thread yet. */
  create({ ref, tagKey }: SeriesEntry): Metric {
    const Handle = this.#resolved.definition.lifetime === 'held' ? ReadOnlySeries : Series;
    const metric = metricOver(new Handle(this.#resolved, ref));
    this.#table.add(metric, this.#family);
    this.#tagKeys?.set(metric.series, tagKey);
    return metric;
  }

  tagKeyToRevive(expired: SeriesRef): string | undefined {
    return this.#tagKeys?.get(expired);
  }

  /** For a series that is being removed on purpose: a later record must not recreate it. */
  preventRevival({ ref }: SeriesEntry): void {
    const metric = this.#tagKeys && this.#table.get(ref);
    if (metric) this.#tagKeys.delete(metric.series);
  }

  /** Releases the metrics of removed series, once there are enough to be worth a sweep. */
  trim(liveSeries: number): void {
    this.#table.trim(liveSeries);
  }
}
