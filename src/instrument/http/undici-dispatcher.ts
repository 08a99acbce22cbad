// Counts the connections of undici's dispatchers. Their public `stats` are missing from the Agent of
// undici 6, which Node 20 bundles, and do not tell a busy connection from an idle one. So the private
// members are read. Each copy of undici has its own symbols for them, with the same descriptions.

import { MetricsError } from '../../base/errors.js';

export interface ConnectionCounts {
  available: number;
  leased: number;
  pending: number;
  max: number;
}

/** Where `fetch` finds its dispatcher. undici 8 keeps only an adapter under the first. */
const GLOBAL_KEYS = ['undici.globalDispatcher.1', 'undici.globalDispatcher.2'];

/** The members through which the proxy agents send their requests. */
const INNER_AGENTS = ['no proxy agent', 'http proxy agent', 'https proxy agent', 'proxy agent'];

function member(dispatcher: object, description: string): unknown {
  for (let at: object | null = dispatcher; at; at = Reflect.getPrototypeOf(at)) {
    const key = Object.getOwnPropertySymbols(at).find((own) => own.description === description);
    if (key) return Reflect.get(dispatcher, key);
  }
  return undefined;
}

/** An agent's pools, a pool's clients or a proxy's agents. Undefined for any other dispatcher. */
function childrenOf(dispatcher: object): object[] | undefined {
  const clients = member(dispatcher, 'clients') as { values(): Iterable<object> } | undefined;
  if (clients) {
    return [...clients.values()].map(
      (entry) => (entry as { dispatcher?: object }).dispatcher ?? entry,
    );
  }

  const agents = INNER_AGENTS.flatMap((name) => (member(dispatcher, name) as object) ?? []);
  return agents.length > 0 ? [...new Set(agents)] : undefined;
}

function isClient(dispatcher: object): boolean {
  return typeof member(dispatcher, 'running') === 'number';
}

function addCounts(dispatcher: object, counts: ConnectionCounts): void {
  const children = childrenOf(dispatcher);

  if (children) {
    counts.pending += Number(member(dispatcher, 'queued') ?? 0);
    for (const child of children) addCounts(child, counts);
  } else if (isClient(dispatcher)) {
    counts.pending += Number(member(dispatcher, 'pending'));
    if (!member(dispatcher, 'connected')) return;
    counts[member(dispatcher, 'running') ? 'leased' : 'available']++;
  } else {
    throw new MetricsError(
      'SHARDMETER_INVALID_OPTION',
      `The dispatcher ${dispatcher.constructor?.name} hides its connections. ` +
        'Instrument the Agent, Pool or Client that it wraps.',
    );
  }
}

/** The limit for one origin. */
function limitOf(dispatcher: object): number {
  const children = childrenOf(dispatcher);
  if (!children) return 1;
  if (!member(dispatcher, 'clients')) return limitOf(children[0]!);

  const options = member(dispatcher, 'options') as { connections?: number } | undefined;
  return Number(member(dispatcher, 'connections') ?? options?.connections) || Infinity;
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
