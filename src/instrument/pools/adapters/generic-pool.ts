import { hasMethods } from '../../../base/checks.js';
import type { Undo } from '../../instrumentation.js';
import { beforeMethod } from '../../interception.js';
import type { PoolRecorder } from '../recorder.js';
import { afterResult, onAnswer, onDrain, type PoolAdapter, substitute } from './adapter.js';

/** What `createPool` of `generic-pool` returns. */
export interface GenericPool {
  readonly size: number;
  readonly available: number;
  readonly borrowed: number;
  readonly pending: number;
  readonly max: number;
  readonly min: number;
}

interface Factory {
  create(): unknown;
  destroy(resource: unknown): unknown;
  validate?(resource: unknown): unknown;
}

interface WholePool extends GenericPool {
  readonly _config?: { acquireTimeoutMillis?: number };
  readonly _draining?: boolean;
  _factory: Factory;
  acquire(): PromiseLike<unknown>;
  release(resource: unknown): PromiseLike<void>;
}

function isGenericPool(pool: unknown): pool is WholePool {
  return (
    hasMethods(pool, 'acquire', 'release', 'destroy', 'drain') &&
    hasMethods((pool as WholePool)._factory, 'create') &&
    typeof (pool as WholePool).borrowed === 'number'
  );
}

/** No event tells of a creation. The factory itself is left alone, as other pools may share it. */
function timeCreation(pool: WholePool, recorder: PoolRecorder): Undo {
  const factory = pool._factory;

  const standIn: Factory = {
    create() {
      const opened = recorder.opening();
      return afterResult(factory.create(), (failed) => {
        if (!failed) opened();
      });
    },
    destroy: (resource) => factory.destroy(resource),
    validate: factory.validate && ((resource) => factory.validate!(resource)),
  };
  return substitute(pool, '_factory', Object.setPrototypeOf(standIn, factory) as Factory);
}

export function adaptGenericPool(pool: unknown): PoolAdapter | undefined {
  if (!isGenericPool(pool)) return undefined;

  return {
    pool,
    hasEnded: pool._draining === true,
    timeoutMillis: pool._config?.acquireTimeoutMillis,
    isTimeout: (error) => (error as Error | undefined)?.name === 'TimeoutError',

    stats: {
      getTotalConnections: () => pool.size,
      getIdleConnections: () => pool.available,
      getActiveConnections: () => pool.borrowed,
      getPendingThreads: () => pool.pending,
      getMaxConnections: () => pool.max,
      getMinConnections: () => pool.min,
    },

    async borrowAndReturn() {
      await pool.release(await pool.acquire());
    },

    observe(observer, undos) {
      const { recorder } = observer;
      const returned = (resource: unknown): void => recorder.returned(resource);

      undos.push(
        // `pool.use` goes through these three.
        onAnswer(pool, 'acquire', (entry) => recorder.asked(entry)),
        beforeMethod(pool, 'release', returned),
        beforeMethod(pool, 'destroy', returned),
        timeCreation(pool, recorder),
        onDrain(pool, 'drain', observer),
      );
    },
  };
}
