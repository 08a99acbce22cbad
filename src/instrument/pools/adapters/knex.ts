// knex lends its connections through a pool of tarn, as MikroORM and mssql do too.

import { hasMethods } from '../../../base/checks.js';
import { MetricsError } from '../../../base/errors.js';
import { chained } from '../../../metrics/settlement.js';
import type { Undo } from '../../instrumentation.js';
import { beforeMethod, wrapMethod } from '../../interception.js';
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
  on(event: string, listener: (eventId: number) => void): void;
  removeListener(event: string, listener: (eventId: number) => void): void;
}

function isTarnPool(pool: unknown): pool is WholePool {
  return hasMethods(pool, 'acquire', 'release', 'numUsed', 'numPendingValidations', 'on');
}

function findPool(given: unknown): WholePool | undefined {
  if (isTarnPool(given)) return given;

  const client = (given as { client?: { pool?: unknown } } | undefined)?.client;
  if (!hasMethods(client, 'acquireConnection', 'initializePool')) return undefined;
  if (isTarnPool(client!.pool)) return client!.pool;

  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    'This knex has no pool of its own: it is destroyed, is a transaction or has no connection. ' +
      'If it was given a connectionPool, instrument that.',
  );
}

function timeBorrowing(pool: WholePool, recorder: PoolRecorder): Undo {
  return wrapMethod(
    pool,
    'acquire',
    (acquire) =>
      function entry(...args) {
        const listener = recorder.asked(entry);
        const pending = acquire.apply(this, args) as ReturnType<WholePool['acquire']>;
        pending.promise = chained(pending.promise, listener) as PromiseLike<unknown>;
        return pending;
      },
  );
}

function timeCreation(pool: WholePool, recorder: PoolRecorder, undos: Undo[]): void {
  const opening = new Map<number, () => void>();
  const listen = (event: string, listener: (eventId: number) => void): void => {
    pool.on(event, listener);
    undos.push(() => pool.removeListener(event, listener));
  };

  listen('createRequest', (id) => opening.set(id, recorder.opening()));
  listen('createFail', (id) => opening.delete(id));
  listen('createSuccess', (id) => {
    opening.get(id)?.();
    opening.delete(id);
  });
}

export function adaptKnex(given: unknown): PoolAdapter | undefined {
  const pool = findPool(given);
  if (!pool) return undefined;

  return {
    pool,
    hasEnded: pool.destroyed,
    timeoutMillis: pool.acquireTimeoutMillis,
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

    observe(observer, undos) {
      const { recorder } = observer;

      undos.push(
        timeBorrowing(pool, recorder),
        beforeMethod(pool, 'release', (connection: unknown) => recorder.returned(connection)),
        onDrain(pool, 'destroy', observer),
      );
      timeCreation(pool, recorder, undos);
    },
  };
}
