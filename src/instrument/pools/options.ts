import { checkBoolean, checkFunction, checkOptions, hasMethods } from '../../base/checks.js';
import { invalidOption, MetricsError } from '../../base/errors.js';
import { delayMillis, type Duration } from '../../base/units.js';
import { checkHealthChecks, type HealthCheckRegistry } from '../../health/registry.js';
import { type Clock, systemClock } from '../../metrics/clock.js';
import { type MetricRegistry, metrics } from '../../registry/registry.js';
import { checkRegistry } from '../instrumentation.js';
import { type LeakListener, warnOfLeak } from './leaks.js';
import { checkPoolName, generatePoolName, refuseCredentials } from './names.js';
import { registryTrackerFactory, type RegistryTrackerOptions } from './registry-tracker.js';
import { THRESHOLD_NAMES, type ThresholdOptions, Thresholds } from './thresholds.js';
import type { MetricsTrackerFactory } from './tracker.js';

export interface PoolOptions extends ThresholdOptions, Omit<RegistryTrackerOptions, 'registry'> {
  /** The value of the tag `pool`. Without it, one that no other pool of the process has. */
  readonly poolName?: string;
  /** The default registry, unless this or `metricsTrackerFactory` is given. */
  readonly metricRegistry?: MetricRegistry;
  /** Takes the measurements in place of a registry. */
  readonly metricsTrackerFactory?: MetricsTrackerFactory;
  /** Gets the pool's health checks. */
  readonly healthCheckRegistry?: HealthCheckRegistry;
  /** By default the pool's own limit on a wait, or 10 seconds if it has none. */
  readonly connectivityCheckTimeout?: Duration;
  /** Adds the saturation check to `healthCheckRegistry`. */
  readonly saturationCheck?: boolean;
  /** Hears of a connection held too long, and of its return, in place of a process warning. */
  readonly onLeak?: LeakListener;
}

/** The options, checked and copied. Only the thresholds can change. */
export interface PoolSettings {
  readonly poolName: string;
  readonly factory: MetricsTrackerFactory;
  readonly clock: Clock;
  readonly healthChecks: HealthCheckRegistry | undefined;
  readonly connectivityMillis: number | undefined;
  readonly saturationCheck: boolean;
  readonly onLeak: LeakListener;
  readonly thresholds: Thresholds;
}

const REGISTRY_KEYS = ['metricRegistry', 'tags', 'buckets'] as const;
const HEALTH_KEYS = ['connectivityCheckTimeout', 'saturationCheck'] as const;
const KEYS = [
  'poolName',
  ...REGISTRY_KEYS,
  'metricsTrackerFactory',
  'healthCheckRegistry',
  ...HEALTH_KEYS,
  'onLeak',
  ...THRESHOLD_NAMES,
];

function readTracking(options: PoolOptions): Pick<PoolSettings, 'factory' | 'clock'> {
  const { metricsTrackerFactory: factory, metricRegistry = metrics, tags, buckets } = options;
  if (factory === undefined) {
    const registry = checkRegistry(metricRegistry);
    return { factory: registryTrackerFactory({ registry, tags, buckets }), clock: registry.clock };
  }

  const rival = REGISTRY_KEYS.find((key) => options[key] !== undefined);
  if (rival) {
    const message = `Give ${rival} or metricsTrackerFactory, not both`;
    throw new MetricsError('SHARDMETER_INVALID_OPTION', message);
  }
  if (hasMethods(factory, 'create')) return { factory, clock: systemClock };
  throw invalidOption('metricsTrackerFactory', 'an object with create()', factory);
}

function readHealthChecks(options: PoolOptions): HealthCheckRegistry | undefined {
  const { healthCheckRegistry: registry } = options;
  if (registry !== undefined) return checkHealthChecks('healthCheckRegistry', registry);

  const idle = HEALTH_KEYS.find((key) => options[key]);
  if (!idle) return undefined;
  throw new MetricsError('SHARDMETER_INVALID_OPTION', `${idle} needs healthCheckRegistry`);
}

export function readSettings(options: PoolOptions): PoolSettings {
  refuseCredentials('The second argument', options);
  checkOptions('a pool instrumentation', options, KEYS);
  for (const [key, value] of Object.entries(options)) refuseCredentials(key, value);

  const { poolName = generatePoolName(), saturationCheck = false, onLeak = warnOfLeak } = options;
  const { connectivityCheckTimeout: timeout } = options;
  const healthChecks = readHealthChecks(options);

  return {
    poolName: checkPoolName(poolName),
    ...readTracking(options),
    healthChecks,
    connectivityMillis:
      timeout === undefined ? undefined : delayMillis('connectivityCheckTimeout', timeout),
    saturationCheck: checkBoolean('saturationCheck', saturationCheck),
    onLeak: checkFunction('onLeak', onLeak),
    thresholds: new Thresholds(options, {
      healthCheckRegistry: healthChecks !== undefined,
      saturationCheck,
    }),
  };
}
