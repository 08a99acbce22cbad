import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import type { Counter } from '../../metrics/counter.js';
import type { Timer } from '../../metrics/timer.js';
import type { Family } from '../../registry/family.js';
import type { MetricRegistry } from '../../registry/registry.js';
import { Hooks, member } from '../hooks.js';
import { beginOn, commonOptions, type Instrumentation } from '../instrumentation.js';
import { Level } from '../level.js';
import { LIFETIME_BUCKETS, type RequestOptions } from './request-options.js';

/** A `WebSocketServer` of `ws`. */
export interface WebSocketServer {
  readonly handleUpgrade: unknown;
}

/** `buckets` and `maxSeries` are those of the timer of lifetimes. */
export type WebSocketOptions = RequestOptions;

interface WebSocket {
  readonly readyState: number;
}

type Accept = (socket: WebSocket, ...rest: unknown[]) => unknown;

const OPEN = 1;

/** A client may close with any of 2,000 codes. */
const MOST_CLOSE_CODES = 100;

/** Of a payload in any form that `ws` takes or gives: text, binary data, fragments or a Blob. */
function byteLength(data: unknown): number {
  if (typeof data === 'string' || typeof data === 'number') return Buffer.byteLength(String(data));
  if (Array.isArray(data)) {
    return data.reduce<number>((sum, part: Buffer) => sum + (part.length ?? 1), 0);
  }

  const sized = (data ?? {}) as { byteLength?: number; size?: number };
  return sized.byteLength ?? sized.size ?? 0;
}

class ConnectionMetrics {
  readonly registry: MetricRegistry;

  readonly #open: Level;
  readonly #lifetimes: Family<Timer>;
  readonly #messages: Family<Counter>;
  readonly #bytes: Family<Counter>;

  constructor(options: WebSocketOptions) {
    const ownKeys = ['buckets', 'maxSeries'];
    const { registry, tags } = commonOptions('instrumentWebSockets', options, ownKeys);

    const counters = (key: string, description: string): Family<Counter> =>
      registry.counterFamily(key, ['direction'], { tags, monotonic: true, description });

    this.registry = registry;
    this.#lifetimes = registry.timerFamily('websocket.connections', ['code'], {
      tags,
      buckets: options.buckets ?? LIFETIME_BUCKETS,
      maxSeries: options.maxSeries ?? MOST_CLOSE_CODES,
      description: 'How long a connection was open',
    });
    this.#open = Level.of(registry, 'websocket.active_connections', {
      tags,
      description: 'Open connections',
    });
    this.#messages = counters('websocket.messages', 'Whole messages');
    this.#bytes = counters('websocket.payload.bytes', 'Bytes of messages, uncompressed');
  }

  /** Follows one connection to its end, also if the instrument is stopped before that. */
  watch(hooks: Hooks, socket: WebSocket): void {
    const start = this.registry.clock.getTick();
    let closed = false;

    // Listeners would not do, since applications remove them all from a socket that they drop.
    hooks.before(socket, 'emit', (event: string, value: unknown) => {
      if (event === 'message') this.#count('received', value, true);
      if (event !== 'close' || closed) return;

      closed = true;
      this.#open.add(-1);
      this.#lifetimes.with({ code: value as number }).recordSince(start);
    });
    this.#open.add(1);

    hooks.before(socket, 'send', (data: unknown, options?: { fin?: boolean }) => {
      if (member(socket, 'readyState', 'number') !== OPEN) return;
      this.#count('sent', data, options?.fin !== false);
    });
  }

  #count(direction: string, data: unknown, isLastFragment: boolean): void {
    if (isLastFragment) this.#messages.with({ direction }).inc();
    this.#bytes.with({ direction }).inc(byteLength(data));
  }
}

/**
 * Measures the connections of a `WebSocketServer` of `ws`, also in `noServer` mode: how many are
 * open, how long they last, and the messages and bytes each way.
 *
 * @example
 * const server = new WebSocketServer({ port: 8080 });
 * instrumentWebSockets(server);
 */
export function instrumentWebSockets(
  server: WebSocketServer,
  options: WebSocketOptions = {},
): Instrumentation {
  if (!hasMethods(server, 'handleUpgrade')) {
    const expected = 'a WebSocketServer of ws (in Fastify that is app.websocketServer)';
    throw invalidOption('The server', expected, server);
  }
  const metrics = new ConnectionMetrics(options);

  return beginOn(server, metrics.registry, (undos) => {
    const install = (hooks: Hooks): void => {
      const opened = hooks.guard((socket: WebSocket) => metrics.watch(hooks, socket));

      // In noServer mode it is the application that emits `connection`, and it need not.
      hooks.around(server, 'handleUpgrade', (args) => {
        const accept = member(args, 3, 'function') as Accept;
        args[3] = (socket: WebSocket, ...rest: unknown[]) => {
          opened(socket);
          return accept(socket, ...rest);
        };
      });
    };
    undos.push(Hooks.install('ws', install));
  });
}
