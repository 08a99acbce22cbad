// Counts the connections of undici's dispatchers. Their public `stats` are missing from the Agent of
// undici 6, which Node 20 bundles, and do not tell a busy connection from an idle one. So the private
// members are read. Each copy of undici has its own symbols for them, with the same descriptions.

import { MetricsError } from '../../base/errors.js';
import { typed } from '../hooks.js';
import { privateField } from '../private-fields.js';

export interface ConnectionCounts {
  available: number;
  leased: number;
  pending: number;
  max: number;
}

/** Where `fetch` finds its dispatcher. undici 8 keeps only an adapter under the first. */
const GLOBAL_KEYS = ['undici.globalDispatcher.1', 'undici.globalDispatcher.2'];

/** The agents of an `EnvHttpProxyAgent`. */
const AGENTS_BY_ENVIRONMENT = ['no proxy agent', 'http proxy agent', 'https proxy agent'];

const forwardingPools = new WeakMap<object, object | undefined>();

function member(dispatcher: object, description: string): unknown {
  for (let at: object | null = dispatcher; at; at = Reflect.getPrototypeOf(at)) {
    const key = Object.getOwnPropertySymbols(at).find((own) => own.description === description);
    if (key) return Reflect.get(dispatcher, key);
  }
  return undefined;
}

function required<T>(dispatcher: object, description: string, type: 'number' | 'object'): T {
  return typed(description, member(dispatcher, description), type) as T;
}

/** Where a proxy agent forwards plain HTTP with no tunnel, a wrapper has the pool in a private field. */
function forwardingPoolOf(wrapper: object): object {
  if (!forwardingPools.has(wrapper)) forwardingPools.set(wrapper, privateField(wrapper, '#client'));
  return typed('#client', forwardingPools.get(wrapper), 'object');
}

/** An agent's pools, a pool's clients or a proxy's agents. Undefined for any other dispatcher. */
function childrenOf(dispatcher: object): object[] | undefined {
  const clients = (member(dispatcher, 'clients') ?? member(dispatcher, 'pools')) as
    { values(): Iterable<{ dispatcher?: object }> } | undefined;
  if (clients) {
    const retiring = member(dispatcher, 'retiring clients') as Map<object, unknown> | undefined;
    const current = [...clients.values()].map((entry) => entry.dispatcher ?? entry);
    return [...new Set([...current, ...(retiring?.keys() ?? [])])];
  }

  if (member(dispatcher, 'no proxy agent')) {
    return [
      ...new Set(AGENTS_BY_ENVIRONMENT.map((it) => required<object>(dispatcher, it, 'object'))),
    ];
  }

  const agent = member(dispatcher, 'proxy agent') as object | undefined;
  if (agent) return [agent];
  return member(dispatcher, 'proxy headers') ? [forwardingPoolOf(dispatcher)] : undefined;
}

function isPool(dispatcher: object): boolean {
  return Array.isArray(member(dispatcher, 'clients'));
}

/** A pool has this member too, as a number. */
function isClient(dispatcher: object): boolean {
  return typeof member(dispatcher, 'connected') === 'boolean';
}

/** Only a dispatcher with connections of its own has `closed`, so one that shows none has changed. */
function hidden(dispatcher: object): Error {
  const name = dispatcher.constructor?.name;
  if ('closed' in dispatcher) return new TypeError(`${name} does not show its connections`);

  return new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    `The dispatcher ${name} hides its connections. Instrument the Agent, Pool or Client that it wraps.`,
  );
}

function addCounts(dispatcher: object, counts: ConnectionCounts): void {
  const children = childrenOf(dispatcher);

  if (children) {
    if (isPool(dispatcher)) counts.pending += required<number>(dispatcher, 'queued', 'number');
    for (const child of children) addCounts(child, counts);
  } else if (isClient(dispatcher)) {
    const running = required<number>(dispatcher, 'running', 'number');
    counts.pending += required<number>(dispatcher, 'pending', 'number');
    if (member(dispatcher, 'connected')) counts[running ? 'leased' : 'available']++;
  } else throw hidden(dispatcher);
}

/** The highest limit for one origin. */
function limitOf(dispatcher: object): number {
  const children = childrenOf(dispatcher);
  if (!children) return 1;

  if (isPool(dispatcher) && !('upstreams' in dispatcher)) {
    const isUnlimited = member(dispatcher, 'connections') === null;
    return isUnlimited ? Infinity : required(dispatcher, 'connections', 'number');
  }

  // An agent's own limit is that of the pools which it has yet to make.
  const limits = children.map(limitOf);
  if (member(dispatcher, 'clients')) {
    const options = required<{ connections?: number }>(dispatcher, 'options', 'object');
    limits.push(options.connections || Infinity);
  }
  return limits.reduce((highest, limit) => Math.max(highest, limit), 0) || Infinity;
}

/** Throws for a dispatcher, such as a `RetryAgent`, that keeps another in a private field. */
export function countConnections(dispatcher: object | undefined): ConnectionCounts {
  const counts = { available: 0, leased: 0, pending: 0, max: Infinity };
  if (!dispatcher) return counts;

  addCounts(dispatcher, counts);
  return { ...counts, max: limitOf(dispatcher) };
}

/** Undefined until undici has loaded, which in Node is at the first use of `fetch`. */
export function globalDispatcher(): object | undefined {
  const found = GLOBAL_KEYS.flatMap(
    (key) => (Reflect.get(globalThis, Symbol.for(key)) as object) ?? [],
  );
  return found.find((dispatcher) => childrenOf(dispatcher) ?? isClient(dispatcher)) ?? found[0];
}
