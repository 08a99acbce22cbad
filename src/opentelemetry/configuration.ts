// What decides how an instrument is stored: the provider's views, and its readers' preferences.
//
// Every thread must store an instrument alike, and a worker's provider has no readers. So a provider
// leaves both in the environment data that later workers inherit.

import { getEnvironmentData, setEnvironmentData, threadId } from 'node:worker_threads';
import type { IMetricReader } from '@opentelemetry/sdk-metrics';
import type { Catalog } from '../catalog/catalog.js';
import { INSTRUMENT_TYPES, type InstrumentType } from '../formats/opentelemetry/details.js';
import type { Aggregation, View } from './views.js';

/** What a reader wants for one type of instrument. */
export interface Preference {
  readonly aggregation: Aggregation;
  /** The SDK's `AggregationTemporality`. */
  readonly temporality: number;
  readonly cardinalityLimit: number;
}

export type Preferences = Readonly<Record<InstrumentType, Preference>>;

export interface Configuration {
  /** An inherited view lacks its attribute processors, since functions cannot pass between threads. */
  readonly views: readonly (View & { readonly lostProcessors?: boolean })[];
  readonly readers: readonly Preferences[];
}

type Bequest = Configuration & { readonly threadId: number };

export function preferencesOf(reader: IMetricReader): Preferences {
  const preferenceFor = (type: never): Preference => ({
    aggregation: reader.selectAggregation(type),
    temporality: reader.selectAggregationTemporality(type),
    cardinalityLimit: reader.selectCardinalityLimit(type),
  });

  const entries = INSTRUMENT_TYPES.map((type) => [type, preferenceFor(type as never)]);
  return Object.fromEntries(entries) as Preferences;
}

/** Fills in what a provider was not given from that of an ancestor thread, and passes the result on. */
export function configure(catalog: Catalog, own: Partial<Configuration>): Configuration {
  const key = `shardmeter.opentelemetry.${catalog.entry.id}`;
  const found = getEnvironmentData(key) as Bequest | undefined;
  const inherited = found?.threadId === threadId ? undefined : found;

  const { views = inherited?.views ?? [], readers = inherited?.readers ?? [] } = own;
  if (own.views ?? own.readers) {
    const portable = views.map(({ attributesProcessors, ...view }) => ({
      lostProcessors: Boolean(attributesProcessors?.length),
      ...view,
    }));
    // By way of JSON, since a function anywhere in it would make `new Worker()` throw.
    const json = JSON.stringify({ views: portable, readers, threadId }, finite);
    setEnvironmentData(key, JSON.parse(json) as Bequest);
  }
  return { views, readers };
}

/** JSON has no infinity. A bound that is null is dropped later, as an infinite one is. */
function finite(key: string, value: unknown): unknown {
  return value === Infinity && key.endsWith('Limit') ? Number.MAX_VALUE : value;
}
