// Sequelize lends its connections through a pool of sequelize-pool, or with replication through two.

import { hasMethods } from '../../../base/checks.js';
import { MetricsError } from '../../../base/errors.js';
import { type Hooks, member } from '../../hooks.js';
import type { PoolRecorder } from '../recorder.js';
import { isTimeoutError, onAnswer, onDrain, type PoolAdapter, whenOpened } from './adapter.js';

/** A `Sequelize`. */
export interface SequelizeInstance {
  readonly connectionManager: object;
  getDialect(): string;
}

type Count = 'size' | 'available' | 'using' | 'waiting' | 'maxSize' | 'minSize';

/** A pool of `sequelize-pool`. */
export type SequelizePool = Readonly<Record<Count, number>>;

interface WholePool extends SequelizePool {
  readonly acquireTimeoutMillis: number;
  readonly _draining: boolean;
  /** Each pool has one of its own. */
  readonly _factory: object;
  acquire(): PromiseLike<unknown>;
  release(connection: unknown): void;
}

function isSequelizePool(pool: unknown): pool is WholePool {
  return (
    hasMethods(pool, 'acquire', 'release', 'destroy', 'drain') &&
    typeof (pool as WholePool).using === 'number'
  );
}

/** A pool, or the object with which Sequelize joins the two of replication. */
function lenderOf(given: unknown): unknown {
  if (!hasMethods(given, 'getDialect')) return given;

  const sequelize = given as SequelizeInstance;
  if (sequelize.getDialect() === 'sqlite') {
    const message = 'Sequelize pools no connections to SQLite, so there is nothing to instrument';
    throw new MetricsError('SHARDMETER_INVALID_OPTION', message);
  }
  const manager: { pool?: unknown } = member(sequelize, 'connectionManager', 'object');
  return member(manager, 'pool', 'object');
}

function observePool(hooks: Hooks, pool: WholePool, recorder: PoolRecorder): void {
  const returned = (connection: unknown): void => recorder.returned(connection);

  onAnswer(hooks, pool, 'acquire', (entry) => recorder.asked(entry));
  hooks.before(pool, 'release', returned);
  hooks.before(pool, 'destroy', returned);
  onAnswer(hooks, member(pool, '_factory', 'object'), 'create', () => whenOpened(recorder));
}

export function adaptSequelize(given: unknown): PoolAdapter | undefined {
  const lender = lenderOf(given) as { read?: unknown; write?: unknown } | undefined;
  const pools = [lender, lender?.write, lender?.read].filter(isSequelizePool);
  const [first] = pools;
  if (!first && lender !== given) throw new TypeError('Its pool is not from sequelize-pool');
  if (!lender || !first) return undefined;

  for (const key of ['minSize', 'maxSize'] as const) member(first, key, 'number');

  const sum = (count: Count) => (): number => pools.reduce((all, pool) => all + pool[count], 0);

  return {
    pool: lender,
    hasEnded: member(first, '_draining', 'boolean'),
    timeoutMillis: member(first, 'acquireTimeoutMillis', 'number'),
    isTimeout: isTimeoutError,

    stats: {
      getTotalConnections: sum('size'),
      getIdleConnections: sum('available'),
      getActiveConnections: sum('using'),
      getPendingThreads: sum('waiting'),
      getMaxConnections: sum('maxSize'),
      getMinConnections: sum('minSize'),
    },

    async borrowAndReturn() {
      for (const pool of pools) pool.release(await pool.acquire());
    },

    observe(hooks, observer) {
      for (const pool of pools) observePool(hooks, pool, observer.recorder);
      onDrain(hooks, lender, 'drain', observer);
    },
  };
}
