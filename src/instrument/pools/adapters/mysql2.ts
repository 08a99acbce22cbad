import { hasMethods } from '../../../base/checks.js';
import { type Hooks, member, type Method, type Sequel } from '../../hooks.js';
import type { PoolRecorder } from '../recorder.js';
import { onAnswer, overheard, type PoolAdapter } from './adapter.js';

/** A pool of `mysql2` or of `mysql2/promise`. */
export interface Mysql2Pool {
  getConnection(...args: never[]): unknown;
  releaseConnection(connection: never): unknown;
}

interface Queue {
  readonly length: number;
  get(index: number): object;
}

/** mysql2 has no public counts, so its queues are read. */
interface CorePool {
  readonly config: {
    connectionLimit: number;
    resetOnRelease?: boolean;
    connectionConfig: { connectTimeout?: number };
  };
  readonly _allConnections: Queue;
  readonly _freeConnections: Queue;
  readonly _connectionQueue: Queue;
  readonly _closed: boolean;
  getConnection(callback: (error: Error | null, connection: { release(): void }) => void): void;
}

/** The connections that are being opened, each with what to call when it is open. */
type Opening = Map<unknown, () => void>;

function isPool(pool: unknown): pool is CorePool {
  return hasMethods(pool, 'getConnection', 'releaseConnection', 'execute', 'end');
}

/** `pool.query`, `pool.execute` and the promise pool all borrow through `getConnection`. */
function timeBorrowing(
  hooks: Hooks,
  pool: CorePool,
  recorder: PoolRecorder,
  opening: Opening,
): void {
  const { _allConnections: connections, _connectionQueue: callers } = pool;

  // When a connection dies, the pool asks again for a queued caller. That is still one wait.
  const queued = new WeakSet<object>();

  hooks.around(pool, 'getConnection', function entry(args): Sequel {
    const [callback] = args;
    if (typeof callback === 'function' && !queued.has(callback)) {
      args[0] = overheard(callback as Method, hooks.guard(recorder.asked(entry)));
    }

    const [connectionsBefore, callersBefore] = [connections.length, callers.length];
    return {
      returned() {
        if (callers.length > callersBefore) queued.add(callers.get(callers.length - 1));
        if (connections.length > connectionsBefore) {
          opening.set(connections.get(connections.length - 1), recorder.opening());
        }
      },
    };
  });
}

/** With `resetOnRelease`, a connection that is back is neither lent nor free until it is reset. */
function watchReset(hooks: Hooks, connection: object, resetting: Set<object>): void {
  const undo = onAnswer(hooks, connection, 'reset', () => {
    undo();
    resetting.add(connection);
    return () => resetting.delete(connection);
  });
}

export function adaptMysql2(given: unknown): PoolAdapter | undefined {
  // A pool of `mysql2/promise` has the same methods as the one that it wraps.
  const pool = [(given as { pool?: unknown } | undefined)?.pool, given].find(isPool);
  if (!pool) return undefined;

  for (const key of ['_allConnections', '_freeConnections', '_connectionQueue'] as const) {
    member(member(pool, key, 'object'), 'get', 'function');
  }

  const { _allConnections: all, _freeConnections: free, _connectionQueue: callers } = pool;
  const opening: Opening = new Map();
  const resetting = new Set<object>();

  return {
    pool,
    hasEnded: member(pool, '_closed', 'boolean'),
    // Only opening a connection can time out. The queue has no limit in time.
    timeoutMillis: pool.config.connectionConfig.connectTimeout,
    isTimeout: (error) => (error as { code?: unknown } | undefined)?.code === 'ETIMEDOUT',

    stats: {
      getTotalConnections: () => all.length,
      getIdleConnections: () => free.length,
      getActiveConnections: () =>
        Math.max(0, all.length - free.length - opening.size - resetting.size),
      getPendingThreads: () => callers.length + opening.size,
      getMaxConnections: () => pool.config.connectionLimit || Infinity,
      getMinConnections: () => 0,
    },

    borrowAndReturn: () =>
      new Promise((resolve, reject) => {
        pool.getConnection((error, connection) => {
          if (error) return reject(error);
          connection.release();
          resolve();
        });
      }),

    observe(hooks, { recorder, ended }) {
      timeBorrowing(hooks, pool, recorder, opening);
      hooks.before(pool, 'emit', (event: unknown, connection: unknown) => {
        if (event !== 'connection') return;
        opening.get(connection)?.();
        opening.delete(connection);
      });

      // Unlike the event `release`, this also sees a connection die or pass to a queued caller.
      hooks.before(pool, 'releaseConnection', (connection: unknown) => {
        opening.delete(connection);
        recorder.returned(connection);
        if (pool.config.resetOnRelease && hasMethods(connection, 'reset')) {
          watchReset(hooks, connection as object, resetting);
        }
      });

      // The pool closes even the connections that are lent, so there is nothing to wait for.
      hooks.before(pool, 'end', ended);
    },
  };
}
