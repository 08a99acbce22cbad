import { CatalogEntry } from '../engine/catalog-entry.js';
import type { ResolvedDefinition } from '../engine/resolved-definition.js';
import { Series } from '../engine/series.js';
import { type Metric, metricOver } from '../metrics/metric.js';
import type { Child } from './children.js';

/**
 * One series of a registry, as this thread knows it. Its key is its tag key. There may be millions,
 * so it holds the two numbers of its entry and not an object for them.
 */
export class SeriesEntry implements Child {
  readonly address: number;
  readonly key: string;
  series: Series;

  readonly #token: number;
  #metric: Metric | undefined;

  constructor(resolved: ResolvedDefinition, entry: CatalogEntry, key: string) {
    this.address = entry.address;
    this.#token = entry.token;
    this.key = key;
    this.series = new Series(resolved, entry.series());
  }

  get entry(): CatalogEntry {
    return new CatalogEntry(this.series.resolved.engine, this.address, this.#token);
  }

  get isLive(): boolean {
    return this.series.resolved.engine.isEntryLive(this.address, this.#token);
  }

  /** Made on first use: a thread that only takes snapshots needs none. */
  get metric(): Metric {
    return (this.#metric ??= metricOver(this.series));
  }

  /** Stands for a metric that was made with `new`. */
  adopt(metric: Metric): void {
    this.#metric = metric;
    this.series = metric.series;
  }
}
