import { checkChoice } from '../../base/checks.js';
import type { Meter } from '../../metrics/meter.js';
import type { Timer } from '../../metrics/timer.js';
import type { Family } from '../../registry/family.js';
import type { MetricRegistry } from '../../registry/registry.js';
import { beginOn, commonOptions, type Instrumentation } from '../instrumentation.js';
import {
  type ClientObserver,
  type Destination,
  observeNodeClient,
  observeUndici,
} from './client-channels.js';
import { methodTag, REQUEST_KEYS, type RequestOptions, neverThrowing } from './request-options.js';

export interface ClientOptions extends RequestOptions {
  /**
   * What tells requests apart besides their method: nothing, their `host` (the default), or their
   * `url` without its query.
   */
  readonly by?: 'method' | 'host' | 'url';
  /** True for a request that is not to be measured. The URL has no query and no credentials. */
  ignore?(this: void, request: { method: string; host: string; url: string }): boolean;
}

const GROUPINGS = ['method', 'host', 'url'] as const;

const UNKNOWN = '(unknown)';

/** In place of a request's start, once it has been recorded. */
const ENDED = -1;

function locate({ origin, path }: Destination): { host: string; url: string } {
  try {
    const { host, pathname, protocol } = new URL(/^https?:/.test(path) ? path : origin);
    const bare = path.startsWith('/') ? path.replace(/[?#].*/s, '') : pathname;
    return { host, url: `${protocol}//${host}${bare}` };
  } catch {
    return { host: UNKNOWN, url: UNKNOWN };
  }
}

/** A code such as `ECONNREFUSED`, or else a name such as `AbortError`. A message could be anything. */
function errorTag(error: unknown): string {
  const { code, name } = (error ?? {}) as { code?: unknown; name?: unknown };
  return [code, name].find((text) => typeof text === 'string') ?? UNKNOWN;
}

class ClientMetrics implements ClientObserver {
  readonly registry: MetricRegistry;

  readonly #by: (typeof GROUPINGS)[number];
  readonly #ignore:
    ((request: { method: string; host: string; url: string }) => unknown) | undefined;
  readonly #requests: Family<Timer>;
  readonly #failures: Family<Meter>;
  readonly #starts = new WeakMap<object, number>();

  constructor(options: ClientOptions) {
    const keys = [...REQUEST_KEYS, 'by'];
    const { registry, tags } = commonOptions('a client instrumentation', options, keys);
    const { by = 'host', buckets, maxSeries } = options;

    this.registry = registry;
    this.#by = checkChoice('by', by, GROUPINGS);
    this.#ignore = neverThrowing('ignore', options.ignore);

    const tagNames = [...new Set(['method', by])];
    this.#requests = registry.timerFamily('http.client.requests', [...tagNames, 'status'], {
      tags,
      buckets,
      maxSeries,
      description: 'Time from the start of a request to the head of its response',
    });
    this.#failures = registry.meterFamily('http.client.failures', [...tagNames, 'error'], {
      tags,
      maxSeries,
      description: 'Requests that got no response',
    });
  }

  started(request: object): void {
    if (!this.#starts.has(request)) this.#starts.set(request, this.registry.clock.getTick());
  }

  ended(request: object, destination: Destination, outcome: number | { error: unknown }): void {
    // A request whose start was not seen still counts, though it seems to take no time.
    const start = this.#starts.get(request) ?? this.registry.clock.getTick();
    if (start === ENDED) return;
    this.#starts.set(request, ENDED);

    const facts = { method: methodTag(destination.method), ...locate(destination) };
    if (this.#ignore?.(facts)) return;

    const tags = { method: facts.method, [this.#by]: facts[this.#by] };
    const answered = typeof outcome === 'number';
    this.#requests.with({ ...tags, status: answered ? outcome : 'error' }).recordSince(start);
    if (!answered) this.#failures.with({ ...tags, error: errorTag(outcome.error) }).mark();
  }
}

/**
 * Measures the requests that this thread makes with `fetch`, undici, `node:http` and `node:https`.
 *
 * @example
 * instrumentClients({ by: 'host' });
 * await fetch('http://localhost:3000/users/7');
 */
export function instrumentClients(options: ClientOptions = {}): Instrumentation {
  const metrics = new ClientMetrics(options);

  return beginOn(instrumentClients, metrics.registry, (undos) => {
    undos.push(...observeUndici(metrics), ...observeNodeClient(metrics));
  });
}
