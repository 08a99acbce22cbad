import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { invalidTags } from '../../names/tags.js';
import { begin, commonOptions, type InstrumentOptions } from '../instrumentation.js';
import { checkPoolName, refuseCredentials } from './names.js';
import { type Destination, GAUGES, PoolSeries } from './pool-series.js';
import { MetricsTracker, type PoolStats } from './tracker.js';

export interface RegistryTrackerOptions extends InstrumentOptions {
  /** Bounds in seconds, which make the timers histograms in Prometheus and not summaries. */
  readonly buckets?: readonly number[];
}

function checkStats(stats: PoolStats): PoolStats {
  const getters = GAUGES.map(([, read]) => read);
  if (hasMethods(stats, ...getters)) return stats;
  throw invalidOption('poolStats', `an object with ${getters.join(', ')}`, stats);
}

function readDestination(options: RegistryTrackerOptions): Destination {
  const { registry, tags } = commonOptions('a tracker factory', options, ['buckets']);

  for (const value of Object.values(tags)) refuseCredentials('A tag', value);
  if (Object.hasOwn(tags, 'pool')) throw invalidTags('The tag "pool" is set by poolName');
  return { registry, tags: { ...tags }, buckets: options.buckets };
}

function track(destination: Destination, poolName: string, stats: PoolStats): MetricsTracker {
  const [{ creation, acquire, usage, timeout }, leave] = PoolSeries.join(
    destination,
    poolName,
    stats,
  );
  const membership = begin((undos) => undos.push(leave));

  return {
    recordConnectionCreatedMillis: (millis) => creation.update(millis, 'milliseconds'),
    recordConnectionAcquiredNanos: (nanos) => acquire.update(nanos, 'nanoseconds'),
    recordConnectionUsageMillis: (millis) => usage.update(millis, 'milliseconds'),
    recordConnectionTimeout: () => timeout.mark(),
    close: () => membership.stop(),
  };
}

/**
 * Makes trackers that keep the `pool.connections` metrics in a registry, for a pool of your own.
 *
 * @example
 * const tracker = registryTrackerFactory().create('browsers', stats);
 * tracker.recordConnectionAcquiredNanos(waited);
 * tracker.close();
 */
export function registryTrackerFactory(options: RegistryTrackerOptions = {}): {
  create(poolName: string, poolStats: PoolStats): MetricsTracker;
} {
  const destination = readDestination(options);

  return {
    create(poolName, poolStats) {
      const name = checkPoolName(poolName);
      const stats = checkStats(poolStats);
      const { noop } = destination.registry.catalog.settings;
      return noop ? new MetricsTracker() : track(destination, name, stats);
    },
  };
}
