import type { IncomingMessage, OutgoingHttpHeaders, RequestOptions } from 'node:http';
import { MetricsError } from '../../base/errors.js';
import { makeOwnRequest } from '../../base/own-requests.js';
import type { Duration } from '../../base/units.js';
import { defaultTimeoutMillis, timerMillis } from '../schedule.js';
import { ioFailure, within } from './failure.js';

export interface HttpAnswer {
  readonly status: number;
  readonly response: IncomingMessage;
  readonly body: Buffer;
}

export interface HttpRequest {
  readonly method: string;
  /** By default the path and query of the endpoint's URL. */
  readonly path?: string;
  /** These overrule the endpoint's. */
  readonly headers?: OutgoingHttpHeaders;
  readonly body?: Uint8Array | string;
  /** In milliseconds. It overrules the endpoint's. */
  readonly timeout?: number;
}

export interface HttpEndpointOptions {
  /** An `http:` or `https:` URL. A user and password in it are sent as basic authentication. */
  readonly url: string | URL;
  /** Sent with every request, such as `authorization`. */
  readonly headers?: Readonly<Record<string, string>>;
  /** How long a request may take. By default half the period, from 0.5 to 5 s. */
  readonly timeout?: Duration;
}

/** The rest of a longer answer is not read. */
const MOST_ANSWER_BYTES = 4 << 20;
const QUOTED_ANSWER_BYTES = 500;

/** Loaded on use, since most programs that load a reporter or the drop-in send nothing over HTTP. */
function clientFor(protocol: string): typeof import('node:http') {
  const name = protocol === 'https:' ? 'node:https' : 'node:http';
  return process.getBuiltinModule(name) as typeof import('node:http');
}

/** Only a 2xx is. A redirect is not followed, and means that nothing was stored. */
export function isSuccess({ status }: HttpAnswer): boolean {
  return status >= 200 && status < 300;
}

/** Makes one request, which instruments leave out, and resolves to its answer of any status. */
export function sendRequest(
  url: URL,
  options: RequestOptions,
  body: HttpRequest['body'],
  timedOut = 'The request timed out',
): Promise<HttpAnswer> {
  return new Promise((resolve, reject) => {
    const request = makeOwnRequest(() => clientFor(url.protocol).request(url, options));
    request.on('error', reject);
    request.on('timeout', () => request.destroy(new Error(timedOut)));

    request.on('response', (response) => {
      const chunks: Buffer[] = [];
      let bytes = 0;
      const finish = (): void =>
        resolve({ status: response.statusCode!, response, body: Buffer.concat(chunks) });

      response.on('error', reject).on('end', finish);
      response.on('data', (chunk: Buffer) => {
        chunks.push(chunk);
        bytes += chunk.length;
        if (bytes < MOST_ANSWER_BYTES) return;

        finish();
        request.destroy();
      });
    });

    if (body !== undefined) request.write(body);
    request.end();
  });
}

// No message shows a URL or a header's value, since either can hold a password.

function checkUrl(url: string | URL): URL {
  const parsed = URL.canParse(String(url)) ? new URL(url) : undefined;
  if (parsed?.protocol === 'http:' || parsed?.protocol === 'https:') return parsed;
  throw new MetricsError('SHARDMETER_INVALID_OPTION', 'url must be an http: or https: URL');
}

function checkHeaders(headers: unknown): OutgoingHttpHeaders {
  const refusal = (problem: string): MetricsError =>
    new MetricsError('SHARDMETER_INVALID_OPTION', `headers must ${problem}`);

  if (typeof headers !== 'object' || headers === null || Symbol.iterator in headers) {
    throw refusal('be a plain object of strings');
  }

  const entries = Object.entries(headers).map(([name, value]: [string, unknown]) => {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) throw refusal('have names that HTTP allows');
    if (typeof value !== 'string' || /[^\t\x20-\x7e\x80-\xff]/.test(value)) {
      throw refusal(`have one line of Latin-1 text for ${name}`);
    }
    return [name.toLowerCase(), value] as const;
  });
  return Object.fromEntries(entries);
}

/** Where a reporter sends over HTTP, and how long it waits. */
export class HttpEndpoint {
  readonly url: URL;

  readonly #receiver: string;
  readonly #headers: OutgoingHttpHeaders;
  readonly #timeout: number | undefined;

  constructor(receiver: string, { url, headers = {}, timeout }: HttpEndpointOptions) {
    this.url = checkUrl(url);
    this.#receiver = receiver;
    this.#headers = checkHeaders(headers);
    this.#timeout = timeout === undefined ? undefined : timerMillis('timeout', timeout);
  }

  /**
   * Resolves to an answer of any status, and rejects if none comes in time. Each request has a
   * connection of its own, so there is never a dead one to find out about.
   */
  async send({ body, ...request }: HttpRequest, period?: number): Promise<HttpAnswer> {
    const abortion = new AbortController();
    const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
    const headers = { connection: 'close', ...this.#headers, ...request.headers, ...length };

    // A timeout of 0 turns off that of Node's global agent, which would cut ours to 5 s.
    const options = { ...request, headers, timeout: 0, signal: abortion.signal };
    try {
      const timeout = request.timeout ?? this.#timeout ?? defaultTimeoutMillis(period);
      return await within(timeout, 'no answer', sendRequest(this.url, options, body));
    } catch (error) {
      abortion.abort();
      throw ioFailure(`send to ${this.describe()}`, error);
    }
  }

  /** The error for an answer that is no success. The reason is by default the start of its body. */
  refusal(
    { status, body }: HttpAnswer,
    reason = body.toString('utf8', 0, QUOTED_ANSWER_BYTES),
  ): MetricsError {
    const said = reason.replace(/[\s\p{Cc}]+/gu, ' ').trim();
    const cause = Object.assign(new Error(`status ${status}${said && `, ${said}`}`), { status });
    return ioFailure(`send to ${this.describe()}`, cause);
  }

  /** Such as `the Pushgateway at http://localhost:9091`. */
  describe(): string {
    return `${this.#receiver} at ${this.url.origin}`;
  }
}
