import type { EventEmitter } from 'node:events';

/** A socket, or in HTTP/2 a stream. */
interface Carrier extends EventEmitter {
  readonly destroyed: boolean;
  readonly errored?: NodeJS.ErrnoException | null;
  readonly encrypted?: boolean;
  readonly parser?: unknown;
}

const connections = new WeakMap<Carrier, Connection>();

/**
 * What only a request's socket tells. Its listeners are added once a socket, and never to a request,
 * a response or a server: Node leaves a socket open if any of those listens for `timeout`.
 */
export class Connection {
  /** How often the socket has been idle for too long. */
  timeouts = 0;

  readonly carrier: Carrier;
  readonly isEncrypted: boolean;
  /** Whether Node's HTTP/1 parser reads it, which admits only known methods. */
  readonly isHttp1: boolean;
  #queued: Set<() => void> | undefined;

  private constructor(carrier: Carrier) {
    this.carrier = carrier;
    this.isEncrypted = carrier.encrypted === true;
    this.isHttp1 = Boolean(carrier.parser);
    carrier.on('timeout', () => this.timeouts++);
  }

  /** Undefined for a made-up socket, such as a serverless adapter's. */
  static of(carrier: Carrier | undefined): Connection | undefined {
    const known = carrier && connections.get(carrier);
    if (known || typeof carrier?.on !== 'function') return known;

    const connection = new Connection(carrier);
    connections.set(carrier, connection);
    return connection;
  }

  /** Whether the server's `requestTimeout` has ended the connection. */
  get wasTooSlow(): boolean {
    return this.carrier.errored?.code === 'ERR_HTTP_REQUEST_TIMEOUT';
  }

  /** A pipelined response hears nothing of a socket that closes before the response's turn. */
  queue(response: EventEmitter, abandon: () => void): void {
    if (!this.#queued) {
      this.#queued = new Set();
      this.carrier.on('close', () => this.#queued!.forEach((call) => call()));
    }

    this.#queued.add(abandon);
    response.once('socket', () => this.#queued!.delete(abandon));
  }
}
