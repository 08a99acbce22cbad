// Sequelize lends its connections through a pool of sequelize-pool, or with replication through two.

import { hasMethods } from '../../../base/checks.js';
import { MetricsError } from '../../../base/errors.js';
import type { Undo } from '../../instrumentation.js';
import { beforeMethod } from '../../interception.js';
import type { PoolRecorder } from '../recorder.js';
import { isTimeoutError, onAnswer, onDrain, type PoolAdapter } from './adapter.js';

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
    hasMethods((pool as WholePool)._factory, 'create') &&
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
  return (sequelize.connectionManager as { pool?: unknown } | undefined)?.pool;
}

function observePool(pool: WholePool, recorder: PoolRecorder, undos: Undo[]): void {
  const returned = (connection: unknown): void => recorder.returned(connection);

  undos.push(
    onAnswer(pool, 'acquire', (entry) => recorder.asked(entry)),
    beforeMethod(pool, 'release', returned),
    beforeMethod(pool, 'destroy', returned),
    onAnswer(pool._factory, 'create', () => {
      const opened = recorder.opening();
      return (failed) => {
        if (!failed) opened();
      };
    }),
  );
}

export function adaptSequelize(given: unknown): PoolAdapter | undefined {
  const lender = lenderOf(given) as { read?: unknown; write?: unknown } | undefined;
  const pools = [lender, lender?.write, lender?.read].filter(isSequelizePool);
  const [first] = pools;
  if (!lender || !first) return undefined;

  const sum = (count: Count) => (): number => pools.reduce((all, pool) => all + pool[count], 0);

  return {
    pool: lender,
    hasEnded: first._draining,
    timeoutMillis: first.acquireTimeoutMillis,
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

    observe(observer, undos) {
      for (const pool of pools) observePool(pool, observer.recorder, undos);
      undos.push(onDrain(lender, 'drain', observer));
    },
  };
}
