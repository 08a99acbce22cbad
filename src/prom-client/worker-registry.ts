import { checkRegistries, type Registries } from './cluster-registry.js';
import { type Listed, readerOf } from './listed.js';
import { stateOf } from './metric-state.js';

import { DEFAULT_NAME, nameRegistry, register, Registry, withDefaults } from './registry.js';
import { familiesIn, remoteMetric } from './remote-metric.js';
import { dataOf, type MetricProperties, type MetricData, withSharedLabels } from './samples.js';
import { catalogNamed } from './sharing.js';
import type { RegistryContentType } from './types.js';
import { commonEntry, workerCount } from './workers.js';

/** Its children are the names of the registries that any thread has chosen. */
const chosen = commonEntry('prom-client chosen registries');

/** Those of them that this thread has an object for. */
const known = new Map<string, Registry<RegistryContentType>>([[DEFAULT_NAME, register]]);

function listedIn(name: string): Listed[] {
  const registry = known.get(name);
  if (registry) return registry.getMetricsAsArray() as unknown as Listed[];

  return familiesIn(catalogNamed(name)).map(remoteMetric);
}

async function readByThread(metric: Listed): Promise<MetricData> {
  if (!readerOf(metric)) return (await metric.get()) as MetricData;

  const state = stateOf(metric);
  await state?.collect();
  const data = dataOf(metric as Listed & MetricProperties, readerOf(metric)!, state, true);
  return data.type === 'histogram' ? withSharedLabels(data) : data;
}

/**
 * `@prometheus-io/client`'s way to the metrics of worker threads. `register.metrics()` has those
 * already. This differs in that a gauge's `aggregator` combines the threads' own values.
 */
export class WorkerRegistry<T extends RegistryContentType> extends Registry<T> {
  /** The registries that the threads are read from, in place of the default one. */
  static setRegistries(given: Registries): void {
    checkRegistries(given).forEach((registry, position) => {
      const name = nameRegistry(registry, `chosen ${position}`, true);
      known.set(name, registry);
      commonEntry(name, chosen);
    });
  }

  /** How many live workers have loaded this module. */
  static workerCount(): number {
    return workerCount();
  }

  /** Every thread counts once, a busy or ended one too. */
  async workerMetrics(): Promise<string> {
    const names = chosen.children().flatMap(({ entry }) => entry.key() ?? []);

    const registries = (names.length > 0 ? names : [DEFAULT_NAME]).map(async (name) => {
      const all = await Promise.all(listedIn(name).map(readByThread));
      return all.map((data) => withDefaults(data, known.get(name)?._defaultLabels));
    });
    return Registry.aggregate(await Promise.all(registries), this.contentType).metrics();
  }

  /** There is nothing to wait for: no thread is asked for its values. */
  shutdown(): Promise<void> {
    return Promise.resolve();
  }
}
