import { createCatalog } from '../catalog/catalog-store.js';
import { MetricRegistry } from './registry.js';

/**
 * A registry for when metrics are turned off. It stays empty, and its metrics cost an empty call and
 * read no clock. Shared with another thread, it is a no-op there too.
 *
 * @example
 * const registry = process.env.METRICS ? metrics : new NoopMetricRegistry();
 */
export class NoopMetricRegistry extends MetricRegistry {
  constructor() {
    super(createCatalog({}, { noop: true }));
  }
}
