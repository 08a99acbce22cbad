// Applies a config's `registries`. Code may have asked for one by name before the config was read.

import { isDeepStrictEqual } from 'node:util';
import { MetricsError } from '../base/errors.js';
import type { RegistryOptions } from '../catalog/catalog-store.js';
import { checkTags } from '../names/tags.js';
import { MetricRegistry } from '../registry/registry.js';
import { SharedMetricRegistries } from '../registry/shared-registries.js';

function checkDefaultReservoir(registry: MetricRegistry, options: RegistryOptions): void {
  if (options.defaultReservoir === undefined) return;

  const wanted = new MetricRegistry({ defaultReservoir: options.defaultReservoir });
  const [ours, theirs] = [wanted, registry].map(({ catalog }): unknown =>
    // As stored, which is how other threads have it.
    JSON.parse(JSON.stringify(catalog.settings.defaultReservoir)),
  );
  wanted.close();
  if (isDeepStrictEqual(ours, theirs)) return;

  throw new MetricsError(
    'SHARDMETER_CONFLICT',
    'The registry exists already, with another defaultReservoir, and that cannot change. ' +
      'Call configure() before other code asks for the registry.',
  );
}

/** The shared registry of a name, with these options. Throws if one can no longer apply. */
export function configureRegistry(name: string, options: RegistryOptions): MetricRegistry {
  const registry = SharedMetricRegistries.getOrCreate(name, options);

  checkDefaultReservoir(registry, options);
  if (options.tags) registry.catalog.setTags(checkTags(options.tags));
  return registry;
}
