// Reading what a registry lists: one of our metrics, a subclass, another thread's metric, one of
// prom-client's own, or any object that has `get()`.

import type { SeriesStore } from '../registry/prom-client/series-store.js';
import type { Labels } from '../registry/prom-client/stored-labels.js';
import { stateOf } from './metric-state.js';
import { RemoteMetric } from './remote-metric.js';
import type { Description, MetricData } from './samples.js';
import { storeText, suitsStoreText } from './store-text.js';
import { dataText } from './text.js';

export interface Listed {
  name: string;
  get(): unknown;
  getForPromString?(): unknown;
  reset(): void;
}

/** Our classes' own methods for reading. Only where none has been replaced is the store all there is. */
const ownReaders = new WeakSet<object>();

export function trustReaders(...prototypes: Pick<Listed, 'get' | 'getForPromString'>[]): void {
  for (const prototype of prototypes) ownReaders.add(readerOf(prototype));
}

function readerOf(metric: Pick<Listed, 'get' | 'getForPromString'>): () => unknown {
  return typeof metric.getForPromString === 'function' ? metric.getForPromString : metric.get;
}

/** The series of a metric, if they are what its `get()` would give. */
export function storeOf(metric: Listed): SeriesStore | undefined {
  if (metric instanceof RemoteMetric) return metric.store;
  return ownReaders.has(readerOf(metric)) ? stateOf(metric)?.store : undefined;
}

/** `defaults` is called after `collect()`, which may set them. */
export async function metricText(
  metric: Listed,
  defaults: () => Labels | undefined,
  isOpenMetrics: boolean,
): Promise<string> {
  const store = storeOf(metric);
  if (!store || !suitsStoreText(store, defaults())) {
    return dataText((await readerOf(metric).call(metric)) as MetricData, defaults(), isOpenMetrics);
  }

  const collecting = stateOf(metric)?.collect();
  if (collecting) await collecting;
  return storeText(metric as Listed & Description, storeOf(metric)!, defaults(), isOpenMetrics);
}
