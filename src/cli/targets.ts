// From what a person typed to the process that they mean.

import { type SocketFile, sweepSockets } from '../admin/thread/socket/files.js';
import type { ProcessJson } from '../admin/thread/socket/process.js';
import { MetricsError, quote } from '../base/errors.js';
import { socketDirectory, verifyDirectory } from '../inspect/directory.js';
import { usageError } from './arguments.js';
import { ask, exchange, type Target, TOKEN_VARIABLE } from './client.js';
import { PROBE_TYPES } from './reading.js';

export interface LocalProcess {
  readonly id: string;
  /** Missing if it did not answer, as when it is suspended. */
  readonly facts: ProcessJson | undefined;
}

/** Perhaps with a path after it. */
const HOST_AND_PORT = /^[^\s/]+:\d+([/?]|$)/;

/** A list should not wait long for one process. */
const ROLL_CALL_MILLIS = 3000;

export async function readProcess(target: Target): Promise<ProcessJson> {
  return (await ask(target, '/process')) as unknown as ProcessJson;
}

function localTarget({ id, path }: SocketFile, timeoutMillis: number): Target {
  return { label: `Process ${id}`, base: 'http://localhost', socketPath: path, timeoutMillis };
}

async function sockets(): Promise<SocketFile[]> {
  const directory = socketDirectory();
  const found = verifyDirectory(directory) ? await sweepSockets(directory) : [];

  // NODE_OPTIONS can make the command itself listen.
  return found.filter(({ pid }) => pid !== process.pid);
}

function rollCall(files: SocketFile[], timeoutMillis: number): Promise<LocalProcess[]> {
  const millis = Math.min(timeoutMillis, ROLL_CALL_MILLIS);
  return Promise.all(
    files.map(async (file) => ({
      id: file.id,
      facts: await readProcess(localTarget(file, millis)).catch(() => undefined),
    })),
  );
}

export async function listProcesses(timeoutMillis: number): Promise<LocalProcess[]> {
  return rollCall(await sockets(), timeoutMillis);
}

export function noProcesses(): string {
  const advice = 'Start one with node --import shardmeter/register';
  return `No process is open to inspection in ${socketDirectory()}. ${advice}`;
}

/** The URL that was meant, if one was. A local process may have a name that looks like an address. */
async function urlOf(
  typed: string | undefined,
  timeoutMillis: number,
): Promise<string | undefined> {
  if (typed?.includes('://')) return typed;
  if (typed === undefined || !HOST_AND_PORT.test(typed)) return undefined;

  const local = await listProcesses(timeoutMillis).catch(() => []);
  return local.some(({ facts }) => facts?.name === typed) ? undefined : `http://${typed}`;
}

/** A URL that ends in `/metrics` is that route, unless it is an admin server's whole `basePath`. */
async function withoutMetricsPath(target: Target): Promise<Target> {
  const base = target.base.replace(/(?<!\/)\/metrics$/, '');
  if (base === target.base) return target;

  const { status, type, body } = await exchange(target, '', { accept: PROBE_TYPES });

  // Express labels any string as HTML, Prometheus' text included.
  const isPage = type === 'text/html' && body.toString('latin1', 0, 64).trimStart().startsWith('<');
  const isBasePath = status === 404 || (status === 200 && isPage);
  const typedPath = `/metrics${target.typedPath}`;
  return isBasePath ? target : { ...target, label: base, base, typedPath };
}

/** No message shows the URL before it is known to hold no secret. */
function remoteTarget(typed: string, timeoutMillis: number): Target {
  const url = URL.canParse(typed) ? new URL(typed) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol)) {
    throw usageError("An admin server's URL looks like http://127.0.0.1:8081 or 127.0.0.1:8081");
  }
  if (url.username || url.password) {
    throw usageError(`The URL may have no password. A token goes in ${TOKEN_VARIABLE}`);
  }

  const token = process.env[TOKEN_VARIABLE]?.trim();
  if (token && !/^[!-~]+$/.test(token)) {
    throw usageError(`${TOKEN_VARIABLE} must be ASCII, with no space or line break`);
  }

  const base = url.origin + url.pathname.replace(/\/$/, '');
  const typedPath = url.pathname.endsWith('/') ? '/' : '';
  return { label: base, base, typedPath, search: url.search, token, timeoutMillis };
}

/**
 * By URL, `host:port`, id or name. With nothing typed, the only process that there is.
 * `checkRemote` may refuse a URL before anything is sent to it.
 */
export async function findTarget(
  typed: string | undefined,
  timeoutMillis: number,
  checkRemote: () => void,
): Promise<Target> {
  const url = await urlOf(typed, timeoutMillis);
  if (url !== undefined) {
    checkRemote();
    return withoutMetricsPath(remoteTarget(url, timeoutMillis));
  }

  const files = await sockets();
  if (files.length === 0) throw new MetricsError('SHARDMETER_NOT_FOUND', noProcesses());

  const byId = files.filter(({ id }) => typed === undefined || id === typed);
  if (byId.length === 1) return localTarget(byId[0]!, timeoutMillis);

  const all = await rollCall(files, timeoutMillis);
  const named = all.filter(({ facts }) => typed === undefined || facts?.name === typed);
  if (named.length === 1) return localTarget(files[all.indexOf(named[0]!)]!, timeoutMillis);

  const listed = (some: LocalProcess[]): string =>
    some.map(({ id, facts }) => (facts ? `${id} (${facts.name})` : id)).join(', ');
  throw named.length === 0
    ? new MetricsError('SHARDMETER_NOT_FOUND', `No process is ${quote(typed)}, of ${listed(all)}`)
    : new MetricsError('SHARDMETER_CONFLICT', `Choose a process by its id: ${listed(named)}`);
}
