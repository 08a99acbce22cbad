import type { Catalog } from '../catalog/catalog.js';
import { announceReader } from '../catalog/collectors/publishing.js';
import type { FamilyEntry } from '../catalog/series/family-entry.js';
import { FamilyReader } from './family-reader.js';
import { dataOf, type MetricProperties, type MetricData, withSharedLabels } from './samples.js';

/** A metric that only other threads have defined, as a registry lists it. */
export class RemoteMetric implements MetricProperties {
  name: string;
  help: string;
  type: string;
  aggregator: string;
  readonly labelNames: readonly string[];
  readonly buckets: readonly number[] | undefined;
  readonly percentiles: readonly number[] | undefined;

  readonly #reader: FamilyReader;

  constructor(family: FamilyEntry) {
    this.#reader = new FamilyReader(family);
    const { details } = this.#reader;
    this.name = family.key;
    this.help = family.definition.description!;
    this.type = details.type;
    this.aggregator = details.aggregator;
    this.labelNames = details.labelNames;
    this.buckets = details.buckets?.map(Number);
    this.percentiles = details.percentiles?.map(Number);
  }

  get reader(): FamilyReader {
    return this.#reader;
  }

  async get(): Promise<MetricData> {
    const data = await this.getForPromString();
    return this.buckets ? withSharedLabels(data) : data;
  }

  getForPromString(): Promise<MetricData> {
    return Promise.resolve(dataOf(this, this.#reader));
  }

  reset(): void {
    this.#reader.removeUnheld();
  }
}

const remotes = new WeakMap<FamilyEntry, RemoteMetric>();

export function remoteMetric(family: FamilyEntry): RemoteMetric {
  const remote = remotes.get(family) ?? new RemoteMetric(family);
  remotes.set(family, remote);
  return remote;
}

/** The families of all threads, in order of creation. */
export function familiesIn(catalog: Catalog): FamilyEntry[] {
  announceReader(catalog);
  return catalog.entry.children().flatMap(({ entry, status }) => {
    const family = status === 'live' ? catalog.families.of(entry) : undefined;
    return family?.home.isLive ? family : [];
  });
}
