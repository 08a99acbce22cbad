import { invalidOption, MetricsError } from '../../base/errors.js';
import type { Duration } from '../../base/units.js';
import { metrics } from '../../registry/registry.js';
import { Hooks } from '../hooks.js';
import { begin, beginOn, type Instrumentation } from '../instrumentation.js';
import type { PoolAdapter } from './adapters/adapter.js';
import { adaptGenericPool, type GenericPool } from './adapters/generic-pool.js';
import { adaptKnex, type KnexInstance, type TarnPool } from './adapters/knex.js';
import { adaptMysql2, type Mysql2Pool } from './adapters/mysql2.js';
import { adaptPg, type PgPool } from './adapters/pg.js';
import {
  adaptSequelize,
  type SequelizeInstance,
  type SequelizePool,
} from './adapters/sequelize.js';
import { PoolChecks } from './health-checks.js';
import { type PoolOptions, type PoolSettings, readSettings } from './options.js';
import { RecentWaits } from './recent-waits.js';
import { PoolRecorder } from './recorder.js';
import { THRESHOLD_NAMES } from './thresholds.js';

/**
 * A pool that is being measured. Only its thresholds can be set, and durations read as milliseconds.
 *
 * @example
 * const instrumentation = instrumentPool(pool);
 * instrumentation.leakDetectionThreshold = '30s';
 */
export interface PoolInstrumentation extends Instrumentation {
  readonly poolName: string;
  activeThreshold: number;
  get leakDetectionThreshold(): number;
  set leakDetectionThreshold(threshold: Duration);
  get expected99thPercentile(): number;
  set expected99thPercentile(threshold: Duration);
  get acquireThreshold(): number;
  set acquireThreshold(threshold: Duration);
}

const ADAPTERS = {
  pg: adaptPg,
  mysql2: adaptMysql2,
  'generic-pool': adaptGenericPool,
  knex: adaptKnex,
  sequelize: adaptSequelize,
};

/** An adapter knows its library by public members. If the private ones have changed, there is none. */
function adapt(pool: unknown): { hooks: Hooks; adapter?: PoolAdapter } {
  for (const [library, adaptOwn] of Object.entries(ADAPTERS)) {
    const hooks = new Hooks(library);
    const adapter = hooks.install(() => adaptOwn(pool));

    if (adapter?.hasEnded) throw new MetricsError('SHARDMETER_CLOSED', 'The pool has been ended');
    if (adapter || !hooks.active) return { hooks, adapter };
  }

  // The value is not quoted: a connection string is a likely mistake.
  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    'The pool must be from pg, mysql2 or generic-pool, or be a knex or Sequelize instance. ' +
      'For any other pool, use a MetricsTracker.',
  );
}

function measure(hooks: Hooks, adapter: PoolAdapter, settings: PoolSettings): void {
  const { poolName, factory, clock, healthChecks, thresholds } = settings;

  const tracker = factory.create(poolName, adapter.stats);
  if (typeof tracker !== 'object' || tracker === null || 'then' in tracker) {
    throw invalidOption('What a factory creates', 'a tracker, at once', tracker);
  }

  const waits = healthChecks && new RecentWaits(clock);
  const recorder = new PoolRecorder(
    settings,
    waits ? [tracker, waits] : [tracker],
    adapter.isTimeout,
  );
  hooks.onStop(() => recorder.close());

  // These go as soon as the pool begins to end, so that its successor can have their names.
  const named = begin((namedUndos) => {
    if (waits) new PoolChecks(healthChecks, settings, waits).register(adapter, namedUndos);
    thresholds.expose(poolName, namedUndos);
  });
  hooks.onStop(() => named.stop());

  const observer = { recorder, ending: () => named.stop(), ended: () => hooks.stop() };
  hooks.install(() => adapter.observe(hooks, observer));
}

/**
 * Measures a pool of `pg`, `mysql2` or `generic-pool`, or the pool under knex or Sequelize, until it
 * ends. It replaces any earlier instrumentation of that pool.
 *
 * @example
 * const pool = new pg.Pool({ max: 10 });
 * instrumentPool(pool, { poolName: 'orders', leakDetectionThreshold: '30s' });
 */
export function instrumentPool(
  pool:
    PgPool | Mysql2Pool | GenericPool | KnexInstance | TarnPool | SequelizeInstance | SequelizePool,
  options: PoolOptions = {},
): PoolInstrumentation {
  const { hooks, adapter } = adapt(pool);
  const settings = readSettings(options);
  const { poolName, thresholds } = settings;

  // A pool has one instrumentation wherever its metrics go, so all are filed under one registry.
  const instrumentation = beginOn(adapter?.pool ?? pool, metrics, (undos) => {
    undos.push(() => hooks.stop());
    if (adapter) measure(hooks, adapter, settings);
  });

  const handle = { ...instrumentation, poolName };
  for (const name of THRESHOLD_NAMES) {
    Object.defineProperty(handle, name, {
      enumerable: true,
      get: () => thresholds.get(name),
      set: (value: Duration) => thresholds.set(name, value),
    });
  }
  return Object.freeze(handle) as PoolInstrumentation;
}
