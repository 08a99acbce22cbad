import { MetricsError, quote } from '../base/errors.js';
import { checkHealthChecks, checkName, HealthCheckRegistry } from './registry.js';

interface Directory {
  readonly byName: Map<string, HealthCheckRegistry>;
  defaultName?: string;
}

const DEFAULT_NAME = 'default';

/** On the global object, so that every copy of the package in a thread finds the same ones. */
const DIRECTORY = Symbol.for('shardmeter.health-check-registries');

const holder = globalThis as { [DIRECTORY]?: Directory };
const directory: Directory = (holder[DIRECTORY] ??= { byName: new Map() });

function add(name: string, registry: HealthCheckRegistry): HealthCheckRegistry | undefined {
  checkName('a shared registry', name);
  checkHealthChecks('A shared registry', registry);

  const existing = directory.byName.get(name);
  if (!existing) directory.byName.set(name, registry);
  return existing;
}

function getOrCreate(name: string): HealthCheckRegistry {
  if (!directory.byName.has(name)) add(name, new HealthCheckRegistry());
  return directory.byName.get(name)!;
}

/**
 * Health check registries by name, for the modules of one thread to share.
 *
 * @example
 * SharedHealthCheckRegistries.getDefault().register('cache', () => cache.isConnected);
 */
export const SharedHealthCheckRegistries = Object.freeze({
  getOrCreate,

  /** Names a registry, unless the name is taken. Then it returns the one that has the name. */
  add,

  /** Forgets a name. The registry goes on working for those who hold it. */
  remove(name: string): boolean {
    if (directory.defaultName === name) directory.defaultName = undefined;
    return directory.byName.delete(name);
  },

  names(): string[] {
    return [...directory.byName.keys()].sort();
  },

  clear(): void {
    directory.defaultName = undefined;
    directory.byName.clear();
  },

  /** Chooses the default, once. */
  setDefault(name: string, registry?: HealthCheckRegistry): HealthCheckRegistry {
    if (directory.defaultName !== undefined) {
      throw new MetricsError(
        'SHARDMETER_INVALID_STATE',
        `The default health check registry is already ${quote(directory.defaultName)}`,
      );
    }

    const chosen = registry ?? getOrCreate(name);
    if ((add(name, chosen) ?? chosen) !== chosen) {
      throw new MetricsError(
        'SHARDMETER_CONFLICT',
        `Another health check registry is already named ${quote(name)}`,
      );
    }

    directory.defaultName = name;
    return chosen;
  },

  /** The one that `setDefault` chose, or else the one named `default`. */
  getDefault(): HealthCheckRegistry {
    return getOrCreate(directory.defaultName ?? DEFAULT_NAME);
  },
});
