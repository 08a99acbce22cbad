import { type IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2Stream } from 'node:http2';
import { defer } from '../../base/time.js';
import { globalApi, sampledSpan, type SpanIds } from '../../metrics/active-span.js';
import { Connection } from './connection.js';
import type { Status } from './convention.js';
import { methodTag } from './request-options.js';
import { needHooks, OBSERVER, type ResponseObserver } from './response-hooks.js';
import type { FrameworkView, Measurement, ServerMetrics } from './server-metrics.js';
import { contentTypeOf, isEventStream } from './streams.js';

/** A response has its latest exchange. So one listener serves all responses, with no closure each. */
type Tracked = ServerResponse & { [OBSERVER]?: Exchange };

function endAll(this: Tracked): void {
  for (let exchange = this[OBSERVER]; exchange; exchange = exchange.sibling) exchange.end();
}

function streamOf(request: IncomingMessage | undefined): Http2Stream | undefined {
  return request?.httpVersionMajor === 2
    ? (request as unknown as Http2ServerRequest).stream
    : undefined;
}

/** One request of Node's and its response, as one registry measures them. */
export class Exchange implements Measurement, ResponseObserver {
  readonly method: string;
  readonly isSecure: boolean;
  readonly start: number;
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  view: FrameworkView | undefined;
  span: SpanIds | undefined;
  awaitsHead = true;

  /** The same request for another registry. */
  readonly sibling: Exchange | undefined;

  readonly #metrics: ServerMetrics;
  readonly #stream: Http2Stream | undefined;
  /** A serverless adapter makes up requests that have none. */
  readonly #connection: Connection | undefined;
  readonly #earlierTimeouts: number;
  readonly #isTraced: boolean;
  #ended = false;
  /** While the response is an open stream of server-sent events. */
  #closeEvents: (() => void) | undefined;

  private constructor(
    metrics: ServerMetrics,
    request: IncomingMessage,
    response: Tracked,
    stream: Http2Stream | undefined,
    connection: Connection | undefined,
  ) {
    this.sibling = response[OBSERVER];
    this.request = request;
    this.response = response;
    this.method = connection?.isHttp1 ? request.method! : methodTag(request.method);
    this.isSecure = stream
      ? request.headers[':scheme'] === 'https'
      : (connection?.isEncrypted ?? true);
    this.#metrics = metrics;
    this.#stream = stream;
    this.#connection = connection;
    this.#earlierTimeouts = connection?.timeouts ?? 0;
    this.#isTraced = metrics.wantsSpans && globalApi()?.context !== undefined;
    this.start = metrics.begin(this.method, this.isSecure);
  }

  /**
   * Starts to measure a request, unless it is to be ignored. If a server and its framework both
   * measure into one registry, the second finds the exchange of the first.
   */
  static of(
    metrics: ServerMetrics,
    request: IncomingMessage,
    response: Tracked,
    view?: FrameworkView,
  ): Exchange | undefined {
    return Exchange.#find(metrics, response) ?? Exchange.#begin(metrics, request, response, view);
  }

  static #begin(
    metrics: ServerMetrics,
    request: IncomingMessage,
    response: Tracked,
    view: FrameworkView | undefined,
  ): Exchange | undefined {
    const stream = streamOf(request);
    const connection = Connection.of(stream ?? request?.socket);

    // A test may call the server or the app itself, with stand-ins that never end.
    if (!connection && !(response instanceof ServerResponse)) return undefined;
    if (metrics.ignore?.(view?.request ?? request)) return undefined;

    const exchange = new Exchange(metrics, request, response, stream, connection);
    response[OBSERVER] = exchange;

    if (stream) needHooks('http2Heads');
    if (exchange.#isTraced) needHooks(stream ? 'http2Ends' : 'ends');

    if (stream || !connection) exchange.#awaitOtherEnd();
    else {
      if (!exchange.sibling) response.on('close', endAll);
      if (!response.socket || response.destroyed) exchange.#watchSocket(connection);
    }
    return exchange;
  }

  /** As `of`. Of two frameworks that see one request, the first to know a route keeps it. */
  static inFramework(
    metrics: ServerMetrics,
    request: IncomingMessage & { readonly upgrade?: boolean },
    response: ServerResponse,
    view: FrameworkView,
  ): void {
    if (request.upgrade) return;

    const exchange = Exchange.of(metrics, request, response, view);
    if (!exchange) return;

    if (exchange.view?.route === undefined) exchange.view = view;
    exchange.#noteSpan();
  }

  /** When the app throws, a serverless adapter answers 500 itself and never ends the response. */
  static noteThrow(response: Tracked | undefined): void {
    for (let exchange = response?.[OBSERVER]; exchange; exchange = exchange.sibling) {
      if (!exchange.#connection) exchange.end(500);
    }
  }

  static isRouted(metrics: ServerMetrics, response: ServerResponse): boolean {
    return Exchange.#find(metrics, response)?.view?.route !== undefined;
  }

  static #find({ registry }: ServerMetrics, response: Tracked): Exchange | undefined {
    let known = response?.[OBSERVER];
    while (known && known.#metrics.registry !== registry) known = known.sibling;
    return known;
  }

  headSent(): void {
    this.awaitsHead = false;
    this.sibling?.headSent();
    if (this.#ended || !isEventStream(contentTypeOf(this.response))) return;

    this.#noteSpan();
    this.end(this.response.statusCode);
    this.#closeEvents = this.#metrics.openStream(this);
  }

  ending(): void {
    this.sibling?.ending();
    this.#noteSpan();
  }

  /** Records the request the first time it is called, and closes its stream of events the second. */
  end(status?: Status): void {
    if (this.#ended) {
      this.#closeEvents?.();
      this.#closeEvents = undefined;
      return;
    }

    this.#ended = true;
    try {
      this.#metrics.end(this, status ?? this.#status());
    } catch (error) {
      this.#metrics.fail(error);
    }
  }

  /** Called within the application's own calls. By `close`, another request's span may be active. */
  #noteSpan(): void {
    if (this.#isTraced) this.span = sampledSpan() ?? this.span;
  }

  /** Also marks a timeout, which a handler may have answered with any status. */
  #status(): Status {
    const connection = this.#connection;
    if (!connection) return this.response.destroyed ? 'aborted' : this.response.statusCode;

    const delivered = this.#wasDelivered(connection);
    const timedOut =
      connection.timeouts > this.#earlierTimeouts || (!delivered && connection.wasTooSlow);
    if (timedOut) this.#metrics.timeouts.mark();

    if (delivered) return this.response.statusCode;
    return timedOut ? 'timeout' : 'aborted';
  }

  /**
   * `writableFinished` would not do: it is also true of a response that was ended into a dead socket.
   * A delivered one closes a tick after its last write, while its socket is still there.
   */
  #wasDelivered(connection: Connection): boolean {
    const stream = this.#stream;

    // The stream of a HEAD is ended from the start, so it is never `aborted`.
    if (stream) return this.response.headersSent && !stream.aborted && !stream.rstCode;
    return this.response.writableEnded && !connection.carrier.destroyed;
  }

  /**
   * For responses that may never emit `close`. One to an HTTP/2 HEAD waits for the handler's `end()`,
   * however long its stream has been closed, and a made-up one only emits `finish`.
   */
  #awaitOtherEnd(): void {
    const end = (): void => this.end();
    const stream = this.#stream;

    if (!stream) this.response.on('finish', end).on('close', end);
    else if (stream.destroyed) defer(end);
    else stream.on('close', end);
  }

  /** For a response that waits its turn, or whose client left before a framework got to it. */
  #watchSocket(connection: Connection): void {
    const end = (): void => this.end();

    if (connection.carrier.destroyed) defer(end);
    else connection.queue(this.response, end);
  }
}
