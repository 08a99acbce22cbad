import { hasMethods } from '../../../base/checks.js';
import type { Undo } from '../../instrumentation.js';
import { beforeMethod } from '../../interception.js';
import type { PoolRecorder } from '../recorder.js';
import { onAnswer, onDrain, type PoolAdapter, substitute } from './adapter.js';

/** A `pg.Pool`. */
export interface PgPool {
  readonly totalCount: number;
  readonly idleCount: number;
  readonly waitingCount: number;
}

interface WholePool extends PgPool {
  readonly options: { max: number; min?: number; connectionTimeoutMillis?: number };
  readonly ending: boolean;
  Client: new (...args: unknown[]) => object;
  connect(): PromiseLike<{ release(): void }>;
}

/** These errors have no codes. One is from the queue, and two are from opening a connection. */
const TIMEOUTS: readonly unknown[] = [
  'timeout exceeded when trying to connect',
  'Connection terminated due to connection timeout',
  'timeout expired',
];

function isPgPool(pool: unknown): pool is WholePool {
  return (
    hasMethods(pool, 'connect', 'end', 'emit', 'Client') &&
    typeof (pool as PgPool).waitingCount === 'number'
  );
}

/** No event tells when a connection begins to open, but the pool makes a client just then. */
function timeOpening(pool: WholePool, recorder: PoolRecorder, opening: Set<object>): Undo {
  const timeConnect = (client: object): object => {
    const totalBefore = pool.totalCount;

    const undo = onAnswer(client, 'connect', () => {
      undo();

      // People also use `new pool.Client()` for a connection outside the pool.
      if (pool.totalCount !== totalBefore + 1) return () => {};

      const opened = recorder.opening();
      opening.add(client);
      return (failed) => {
        opening.delete(client);
        if (!failed) opened();
      };
    });
    return client;
  };

  const standIn: WholePool['Client'] = new Proxy(pool.Client, {
    construct: (Client, args: unknown[], wanted) =>
      wanted === standIn
        ? timeConnect(new Client(...args))
        : (Reflect.construct(Client, args, wanted) as object),
  });
  return substitute(pool, 'Client', standIn);
}

export function adaptPg(pool: unknown): PoolAdapter | undefined {
  if (!isPgPool(pool)) return undefined;

  // pg has these in its total, and their callers in no count.
  const opening = new Set<object>();

  return {
    pool,
    hasEnded: pool.ending,
    timeoutMillis: pool.options.connectionTimeoutMillis,
    isTimeout: (error) => TIMEOUTS.includes((error as Error | undefined)?.message),

    stats: {
      getTotalConnections: () => pool.totalCount,
      getIdleConnections: () => pool.idleCount,
      getActiveConnections: () => pool.totalCount - pool.idleCount - opening.size,
      getPendingThreads: () => pool.waitingCount + opening.size,
      getMaxConnections: () => Number(pool.options.max),
      getMinConnections: () => Number(pool.options.min ?? 0),
    },

    async borrowAndReturn() {
      (await pool.connect()).release();
    },

    observe(observer, undos) {
      const { recorder } = observer;

      undos.push(
        // `pool.query` borrows through this method too.
        onAnswer(pool, 'connect', (entry) => recorder.asked(entry)),
        // A listener would be lost to `removeAllListeners()`.
        beforeMethod(pool, 'emit', (event: unknown, _error: unknown, client: unknown) => {
          if (event === 'release') recorder.returned(client);
        }),
        timeOpening(pool, recorder, opening),
        onDrain(pool, 'end', observer),
      );
    },
  };
}
