import { hasMethods } from '../../../base/checks.js';
import { type Hooks, member } from '../../hooks.js';
import type { PoolRecorder } from '../recorder.js';
import { onAnswer, onDrain, type PoolAdapter, whenOpened } from './adapter.js';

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
  readonly _config: { acquireTimeoutMillis?: number };
  readonly _draining: boolean;
  _factory: Factory;
  acquire(): PromiseLike<unknown>;
  release(resource: unknown): PromiseLike<void>;
}

function isGenericPool(pool: unknown): pool is WholePool {
  return (
    hasMethods(pool, 'acquire', 'release', 'destroy', 'drain') &&
    typeof (pool as WholePool).borrowed === 'number'
  );
}

/** No event tells of a creation. The factory itself is left alone, as other pools may share it. */
function timeCreation(hooks: Hooks, pool: WholePool, recorder: PoolRecorder): void {
  const factory = member(pool, '_factory', 'object');

  const standIn: Factory = {
    create: () => factory.create(),
    destroy: (resource) => factory.destroy(resource),
    validate: factory.validate && ((resource) => factory.validate!(resource)),
  };
  onAnswer(hooks, standIn, 'create', () => whenOpened(recorder));
  hooks.substitute(pool, '_factory', Object.setPrototypeOf(standIn, factory) as Factory);
}

export function adaptGenericPool(pool: unknown): PoolAdapter | undefined {
  if (!isGenericPool(pool)) return undefined;

  return {
    pool,
    hasEnded: member(pool, '_draining', 'boolean'),
    timeoutMillis: member(pool, '_config', 'object').acquireTimeoutMillis,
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

    observe(hooks, observer) {
      const { recorder } = observer;
      const returned = (resource: unknown): void => recorder.returned(resource);

      // `pool.use` goes through these three.
      onAnswer(hooks, pool, 'acquire', (entry) => recorder.asked(entry));
      hooks.before(pool, 'release', returned);
      hooks.before(pool, 'destroy', returned);
      timeCreation(hooks, pool, recorder);
      onDrain(hooks, pool, 'drain', observer);
    },
  };
}
