import type { SeriesStore } from '../registry/prom-client/series-store.js';
import { dataOf, type Description, type MetricData, withSharedLabels } from './samples.js';

/** A metric that only other threads have defined, as a registry lists it. */
export class RemoteMetric implements Description {
  name: string;
  help: string;
  type: string;
  aggregator: string;
  readonly labelNames: readonly string[];
  readonly buckets: readonly number[] | undefined;
  readonly percentiles: readonly number[] | undefined;

  readonly #store: SeriesStore;

  constructor(store: SeriesStore) {
    const { definition } = store;
    this.name = definition.name;
    this.help = definition.help;
    this.type = definition.type;
    this.aggregator = definition.aggregator;
    this.labelNames = definition.labelNames;
    this.buckets = definition.buckets?.map(Number);
    this.percentiles = definition.percentiles?.map(Number);
    this.#store = store;
  }

  get store(): SeriesStore {
    return this.#store;
  }

  async get(): Promise<MetricData> {
    const data = await this.getForPromString();
    return this.buckets ? withSharedLabels(data) : data;
  }

  getForPromString(): Promise<MetricData> {
    return Promise.resolve(dataOf(this, this.#store));
  }

  reset(): void {
    this.#store.removeUnused();
  }
}
