// Asking a process, over its socket or at its URL.

import { once } from 'node:events';
import { type IncomingMessage, request as plainRequest } from 'node:http';
import { request as secureRequest } from 'node:https';
import { pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { MetricsError } from '../base/errors.js';

export const TOKEN_VARIABLE = 'SHARDMETER_TOKEN';

export interface Target {
  /** What messages call it. */
  readonly label: string;
  /** What the routes are under, with no trailing slash. */
  readonly base: string;
  /** What followed `base` in the URL that was typed, which may be where the metrics are. */
  readonly typedPath?: string;
  /** The typed URL's query. It may hold a secret, so no message shows it. */
  readonly search?: string;
  /** Only a local process has one. */
  readonly socketPath?: string;
  readonly token?: string;
  readonly timeoutMillis: number;
}

export interface Query {
  readonly method?: 'POST';
  /** JSON by default. */
  readonly accept?: string;
  readonly parameters?: Readonly<Record<string, string | undefined>>;
  /** The statuses that come with the JSON that was asked for. 200 by default. */
  readonly statuses?: readonly number[];
}

export interface Answer {
  readonly status: number;
  readonly statusMessage: string;
  /** The content type, without its parameters. */
  readonly type: string;
  readonly body: Buffer;
}

export type Json = Readonly<Record<string, unknown>>;

const LARGEST_ANSWER_MIB = 256;
const LONGEST_REASON = 2000;

const REDIRECTS = [301, 302, 303, 307, 308];
const MOST_REDIRECTS = 5;

export function isJson(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function unexpected({ label }: Target, path: string, reason?: string): MetricsError {
  const problem = `${label} did not answer ${path ? `${path} ` : ''}as shardmeter does`;
  return new MetricsError('SHARDMETER_IO', reason ? `${problem}: ${reason}` : problem);
}

async function bodyOf(response: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;

  // Some servers compress without being asked. A failure of either stream ends the loop below.
  const isGzipped = response.headers['content-encoding'] === 'gzip';
  const body: Readable = isGzipped ? pipeline(response, createGunzip(), () => undefined) : response;

  for await (const chunk of body as AsyncIterable<Buffer>) {
    length += chunk.length;
    if (length > LARGEST_ANSWER_MIB * 2 ** 20) {
      throw new Error(`its answer is larger than ${LARGEST_ANSWER_MIB} MiB`);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Only a redirect within the origin is followed, so the token goes to no other host. */
function redirectOf(
  { statusCode, headers: { location } }: IncomingMessage,
  from: URL,
): URL | undefined {
  if (!REDIRECTS.includes(statusCode!) || !location || !URL.canParse(location, from.href)) {
    return undefined;
  }
  const url = new URL(location, from);
  return url.origin === from.origin ? url : undefined;
}

export async function exchange(
  { label, base, search = '', socketPath, token, timeoutMillis }: Target,
  path: string,
  { method, accept = 'application/json', parameters = {} }: Query,
): Promise<Answer> {
  const first = new URL(base + path + search);
  for (const [name, value] of Object.entries(parameters)) {
    if (value !== undefined) first.searchParams.set(name, value);
  }

  const headers = {
    Accept: accept,
    ...(token && { Authorization: `Bearer ${token}` }),
  };
  const signal = AbortSignal.timeout(timeoutMillis);
  const send = first.protocol === 'https:' ? secureRequest : plainRequest;

  async function follow(url: URL, redirects: number): Promise<IncomingMessage> {
    // An error after the response has begun also reaches the reader of the body.
    const request = send(url, { method, headers, socketPath, signal, agent: false });
    request.on('error', () => undefined).end();

    const [response] = (await once(request, 'response')) as [IncomingMessage];
    const next = redirects < MOST_REDIRECTS && !method && redirectOf(response, url);
    if (!next) return response;

    response.destroy();
    return follow(next, redirects + 1);
  }

  try {
    const response = await follow(first, 0);
    const { statusCode, statusMessage = '' } = response;
    const type = response.headers['content-type']?.split(';')[0]!.trim().toLowerCase() ?? '';
    return { status: statusCode!, statusMessage, type, body: await bodyOf(response) };
  } catch (cause) {
    const { message, code } = cause as NodeJS.ErrnoException;
    const problem = signal.aborted
      ? `did not answer in ${timeoutMillis} ms`
      : `cannot be reached: ${message.trim() || code}`;
    throw new MetricsError('SHARDMETER_IO', `${label} ${problem}`, { cause });
  }
}

/** The error's `cause` is the status. */
export function refusal(target: Target, path: string, answer: Answer): Error {
  const { status, statusMessage, type, body } = answer;
  let reason = type === 'text/plain' ? body.toString().trim() : statusMessage;

  if (target.token) reason = reason.replaceAll(target.token, '***');
  if (target.search) reason = reason.replaceAll(target.search.slice(1), '***');
  if (status === 401) reason = `${TOKEN_VARIABLE} must hold the server's token`;

  const context = target.socketPath ? '' : `${target.label}${path} answered ${status}: `;
  return new MetricsError('SHARDMETER_IO', context + reason.slice(0, LONGEST_REASON), {
    cause: status,
  });
}

/** Undefined if the body is not JSON. */
export function jsonOf({ body }: Answer): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}

export async function ask(target: Target, path: string, query: Query = {}): Promise<Json> {
  const answer = await exchange(target, path, query);
  const { statuses = [200] } = query;

  const json = jsonOf(answer);
  if (isJson(json) && statuses.includes(answer.status)) return json;
  throw answer.status === 200 ? unexpected(target, path) : refusal(target, path, answer);
}
