// knex lends its connections through a pool of tarn, as MikroORM and mssql do too.

import { hasMethods } from '../../../base/checks.js';
import { MetricsError } from '../../../base/errors.js';
import { chained } from '../../../metrics/settlement.js';
import { type Hooks, member, type Sequel } from '../../hooks.js';
import type { PoolRecorder } from '../recorder.js';
import { isTimeoutError, onDrain, type PoolAdapter } from './adapter.js';

/** What `knex()` returns. */
export interface KnexInstance {
  readonly client: unknown;
  destroy(): unknown;
}

/** A pool of `tarn`. */
export interface TarnPool {
  numUsed(): number;
  numFree(): number;
  numPendingAcquires(): number;
}

interface WholePool extends TarnPool {
  readonly min: number;
  readonly max: number;
  readonly acquireTimeoutMillis: number;
  readonly destroyed: boolean;
  numPendingCreates(): number;
  numPendingValidations(): number;
  acquire(): { promise: PromiseLike<unknown> };
  release(connection: unknown): boolean;
}

function isTarnPool(pool: unknown): pool is WholePool {
  return hasMethods(pool, 'acquire', 'release', 'numUsed', 'numFree');
}

function findPool(given: unknown): WholePool | undefined {
  if (isTarnPool(given)) return given;

  if (!hasMethods(given, 'raw', 'queryBuilder')) return undefined;

  const { pool } = member(given as { client?: { pool?: unknown } }, 'client', 'object');
  if (isTarnPool(pool)) return pool;

  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    'This knex has no pool of its own: it is destroyed, is a transaction or has no connection. ' +
      'If it was given a connectionPool, instrument that.',
  );
}

function timeBorrowing(hooks: Hooks, pool: WholePool, recorder: PoolRecorder): void {
  hooks.around(pool, 'acquire', function entry(): Sequel {
    const listener = hooks.guard(recorder.asked(entry));

    return {
      returned(pending: ReturnType<WholePool['acquire']>) {
        pending.promise = chained(pending.promise, listener) as PromiseLike<unknown>;
      },
    };
  });
}

function timeCreation(hooks: Hooks, pool: WholePool, recorder: PoolRecorder): void {
  const opening = new Map<number, () => void>();

  hooks.on(pool, 'createRequest', (id: number) => opening.set(id, recorder.opening()));
  hooks.on(pool, 'createFail', (id: number) => opening.delete(id));
  hooks.on(pool, 'createSuccess', (id: number) => {
    opening.get(id)?.();
    opening.delete(id);
  });
}

export function adaptKnex(given: unknown): PoolAdapter | undefined {
  const pool = findPool(given);
  if (!pool) return undefined;

  for (const key of ['min', 'max'] as const) member(pool, key, 'number');
  member(pool, 'numPendingCreates', 'function');
  member(pool, 'numPendingValidations', 'function');

  return {
    pool,
    hasEnded: member(pool, 'destroyed', 'boolean'),
    timeoutMillis: member(pool, 'acquireTimeoutMillis', 'number'),
    isTimeout: isTimeoutError,

    // tarn counts a connection as used, and its caller as served, while it is still being validated.
    stats: {
      getTotalConnections: () => pool.numUsed() + pool.numFree() + pool.numPendingCreates(),
      getIdleConnections: () => pool.numFree(),
      getActiveConnections: () => pool.numUsed() - pool.numPendingValidations(),
      getPendingThreads: () => pool.numPendingAcquires() + pool.numPendingValidations(),
      getMaxConnections: () => pool.max,
      getMinConnections: () => pool.min,
    },

    async borrowAndReturn() {
      pool.release(await pool.acquire().promise);
    },

    observe(hooks, observer) {
      const { recorder } = observer;

      timeBorrowing(hooks, pool, recorder);
      hooks.before(pool, 'release', (connection: unknown) => recorder.returned(connection));
      onDrain(hooks, pool, 'destroy', observer);
      timeCreation(hooks, pool, recorder);
    },
  };
}
