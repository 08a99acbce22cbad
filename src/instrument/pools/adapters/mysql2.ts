import { hasMethods } from '../../../base/checks.js';
import type { Undo } from '../../instrumentation.js';
import { beforeMethod, type Method, wrapMethod } from '../../interception.js';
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

function isCorePool(pool: unknown): pool is CorePool {
  if (!hasMethods(pool, 'getConnection', 'releaseConnection', 'end', 'emit')) return false;

  const { _allConnections, _freeConnections, _connectionQueue } = pool as CorePool;
  return [_allConnections, _freeConnections, _connectionQueue].every((queue) =>
    hasMethods(queue, 'get'),
  );
}

/** `pool.query`, `pool.execute` and the promise pool all borrow through `getConnection`. */
function timeBorrowing(pool: CorePool, recorder: PoolRecorder, opening: Opening): Undo {
  const { _allConnections: connections, _connectionQueue: callers } = pool;

  // When a connection dies, the pool asks again for a queued caller. That is still one wait.
  const queued = new WeakSet<object>();

  return wrapMethod(
    pool,
    'getConnection',
    (original) =>
      function entry(...args) {
        const [callback] = args;
        if (typeof callback === 'function' && !queued.has(callback)) {
          args[0] = overheard(callback as Method, recorder.asked(entry));
        }

        const [connectionsBefore, callersBefore] = [connections.length, callers.length];
        const result = original.apply(this, args);

        if (callers.length > callersBefore) queued.add(callers.get(callers.length - 1));
        if (connections.length > connectionsBefore) {
          opening.set(connections.get(connections.length - 1), recorder.opening());
        }
        return result;
      },
  );
}

/** With `resetOnRelease`, a connection that is back is neither lent nor free until it is reset. */
function watchReset(connection: object, resetting: Set<object>): void {
  const undo = onAnswer(connection, 'reset', () => {
    undo();
    resetting.add(connection);
    return () => resetting.delete(connection);
  });
}

export function adaptMysql2(given: unknown): PoolAdapter | undefined {
  const pool = [given, (given as { pool?: unknown } | undefined)?.pool].find(isCorePool);
  if (!pool) return undefined;

  const { _allConnections: all, _freeConnections: free, _connectionQueue: callers } = pool;
  const opening: Opening = new Map();
  const resetting = new Set<object>();

  return {
    pool,
    hasEnded: pool._closed,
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

    observe({ recorder, ended }, undos) {
      undos.push(
        timeBorrowing(pool, recorder, opening),
        beforeMethod(pool, 'emit', (event: unknown, connection: unknown) => {
          if (event !== 'connection') return;
          opening.get(connection)?.();
          opening.delete(connection);
        }),
        // Unlike the event `release`, this also sees a connection die or pass to a queued caller.
        beforeMethod(pool, 'releaseConnection', (connection: unknown) => {
          opening.delete(connection);
          recorder.returned(connection);
          if (pool.config.resetOnRelease && hasMethods(connection, 'reset')) {
            watchReset(connection as object, resetting);
          }
        }),
        // The pool closes even the connections that are lent, so there is nothing to wait for.
        beforeMethod(pool, 'end', ended),
      );
    },
  };
}
