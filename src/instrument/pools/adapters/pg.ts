import { hasMethods } from '../../../base/checks.js';
import { type Hooks, member } from '../../hooks.js';
import type { PoolRecorder } from '../recorder.js';
import { onAnswer, onDrain, type PoolAdapter } from './adapter.js';

/** A `pg.Pool`. */
export interface PgPool {
  readonly totalCount: number;
  readonly idleCount: number;
  readonly waitingCount: number;
}

interface WholePool extends PgPool {
  readonly options: {
    max: number;
    min?: number;
    connectionTimeoutMillis?: number;
    verify?: unknown;
  };
  readonly ending: boolean;
  readonly _clients: readonly unknown[];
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
    hasMethods(pool, 'connect', 'end', 'emit') && typeof (pool as PgPool).waitingCount === 'number'
  );
}

/**
 * The clients that pg has in its total but cannot lend yet: they connect, or are in `onConnect` or
 * `verify`. Each has what to call when it is open.
 */
type Opening = Map<unknown, () => void>;

/** No event tells when a connection begins to open, but the pool makes a client just then. */
function timeOpening(
  hooks: Hooks,
  pool: WholePool,
  recorder: PoolRecorder,
  opening: Opening,
): void {
  const timeConnect = hooks.guard((client: object) => {
    const totalBefore = pool.totalCount;

    const undo = onAnswer(hooks, client, 'connect', () => {
      undo();

      // People also use `new pool.Client()` for a connection outside the pool.
      if (pool.totalCount !== totalBefore + 1) return () => {};

      opening.set(client, recorder.opening());
      return (failed) => {
        if (failed) opening.delete(client);
      };
    });
  });

  const standIn: WholePool['Client'] = new Proxy(member(pool, 'Client', 'function'), {
    construct(Client, args: unknown[], wanted) {
      if (wanted !== standIn) return Reflect.construct(Client, args, wanted) as object;

      const client = new Client(...args);
      timeConnect(client);
      return client;
    },
  });
  hooks.substitute(pool, 'Client', standIn);
}

export function adaptPg(pool: unknown): PoolAdapter | undefined {
  if (!isPgPool(pool)) return undefined;

  member(pool, '_clients', 'object');
  const opening: Opening = new Map();

  // pg counts only the callers in its queue, and not those for whom it opens a client.
  const callers = new Set<object>();

  // A client whose `onConnect` fails is dropped without an event.
  const forgetDropped = (): void => {
    for (const client of opening.keys()) {
      if (!pool._clients.includes(client)) opening.delete(client);
    }
  };

  return {
    pool,
    hasEnded: member(pool, 'ending', 'boolean'),
    timeoutMillis: pool.options.connectionTimeoutMillis,
    isTimeout: (error) => TIMEOUTS.includes((error as Error | undefined)?.message),

    stats: {
      getTotalConnections: () => pool.totalCount,
      getIdleConnections: () => pool.idleCount,
      getActiveConnections: () => {
        forgetDropped();
        return pool.totalCount - pool.idleCount - opening.size;
      },
      getPendingThreads: () => Math.max(pool.waitingCount, callers.size),
      getMaxConnections: () => Number(pool.options.max),
      getMinConnections: () => Number(pool.options.min ?? 0),
    },

    async borrowAndReturn() {
      (await pool.connect()).release();
    },

    observe(hooks, observer) {
      const { recorder } = observer;

      // `pool.query` borrows through this method too.
      onAnswer(hooks, pool, 'connect', (entry) => {
        const answered = recorder.asked(entry);
        callers.add(answered);

        return (failed, outcome) => {
          callers.delete(answered);
          if (failed) forgetDropped();
          else opening.delete(outcome);
          answered(failed, outcome);
        };
      });

      // A listener would be lost to `removeAllListeners()`.
      hooks.before(pool, 'emit', (event: unknown, first: unknown, second: unknown) => {
        if (event === 'connect') opening.get(first)?.();
        if (event === 'acquire' && !pool.options.verify) opening.delete(first);
        if (event !== 'release') return;

        opening.delete(second);
        recorder.returned(second);
      });

      timeOpening(hooks, pool, recorder, opening);
      onDrain(hooks, pool, 'end', observer);
    },
  };
}
