import { Entry } from '../engine/entry.js';
import { Series } from '../engine/series.js';
import type { MetricSeries, Plan } from '../metrics/blueprint.js';
import { type Metric, metricOver } from '../metrics/metric.js';
import type { Child } from './children.js';

/**
 * One series of a registry, as this thread knows it. Its key is its tag key. There may be millions,
 * so it holds the two numbers of its entry and not an object for them.
 */
export class Member implements Child {
  readonly address: number;
  readonly key: string;
  series: MetricSeries;

  readonly #token: number;
  #metric: Metric | undefined;

  constructor(plan: Plan, entry: Entry, key: string) {
    this.address = entry.address;
    this.#token = entry.token;
    this.key = key;
    this.series = new Series(plan, entry.series(), this);
  }

  get entry(): Entry {
    return new Entry(this.series.recipe.engine, this.address, this.#token);
  }

  get isLive(): boolean {
    return this.series.recipe.engine.isEntryLive(this.address, this.#token);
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
