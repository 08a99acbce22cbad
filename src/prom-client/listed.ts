// Reading what a registry lists: one of our metrics, a subclass, another thread's metric, one of
// prom-client's own, or any object that has `get()`.

import type { FamilyReader } from './family-reader.js';
import { familyText, suitsFamilyText } from './family-text.js';
import { stateOf } from './metric-state.js';
import { RemoteMetric } from './remote-metric.js';
import type { MetricData, MetricProperties } from './samples.js';
import { readInSlices } from './sliced-readings.js';
import type { Labels } from './stored-labels.js';
import { dataText } from './text.js';

export interface Listed {
  name: string;
  get(): unknown;
  getForPromString?(): unknown;
  reset(): void;
}

/** The built-in get() methods. If a user overrides one, we must call it, and cannot read the family directly. */
const builtInGetters = new WeakSet<object>();

export function trustReaders(...prototypes: Pick<Listed, 'get' | 'getForPromString'>[]): void {
  for (const prototype of prototypes) builtInGetters.add(getterOf(prototype));
}

function getterOf(metric: Pick<Listed, 'get' | 'getForPromString'>): () => unknown {
  return typeof metric.getForPromString === 'function' ? metric.getForPromString : metric.get;
}

/** The family of a metric, if that has what its `get()` would give. */
export function readerOf(metric: Listed): FamilyReader | undefined {
  if (metric instanceof RemoteMetric) return metric.reader;
  return builtInGetters.has(getterOf(metric)) ? stateOf(metric)?.shown : undefined;
}

/** `defaults` is called after `collect()`, which may set them. */
export async function metricText(
  metric: Listed,
  defaults: () => Labels | undefined,
  isOpenMetrics: boolean,
): Promise<string> {
  const reader = readerOf(metric);
  if (!reader || !suitsFamilyText(reader.details, defaults())) {
    return dataText((await getterOf(metric).call(metric)) as MetricData, defaults(), isOpenMetrics);
  }

  const state = stateOf(metric);
  const collecting = state?.collect();
  if (collecting) await collecting;

  // The reading may go on after the program has changed these.
  const { name, help, type, aggregator } = metric as Listed & MetricProperties;
  const labels = defaults();
  const steps = familyText(
    { name, help, type, aggregator },
    readerOf(metric)!,
    labels && { ...labels },
    isOpenMetrics,
  );
  return readInSlices(state ?? metric, steps);
}
