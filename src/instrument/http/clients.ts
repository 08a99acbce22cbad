import { checkChoice } from '../../base/checks.js';
import { EXPOSITION } from '../../catalog/definitions/options.js';
import type { Meter } from '../../metrics/meter.js';
import type { Timer } from '../../metrics/timer.js';
import type { Family } from '../../registry/family.js';
import type { MetricRegistry } from '../../registry/registry.js';
import { beginOn, commonOptions, type Instrumentation } from '../instrumentation.js';
import { userOption } from '../user-callbacks.js';
import {
  type ClientObserver,
  type Destination,
  observeNodeClient,
  observeUndici,
  type Outcome,
} from './client-channels.js';
import { type Convention, type Grouping, OWN_CONVENTION } from './convention.js';
import { methodTag, REQUEST_KEYS, type RequestOptions } from './request-options.js';
import type { TimerSettings } from './server-metrics.js';

export interface ClientOptions extends RequestOptions {
  /**
   * What tells requests apart besides their method: nothing, their `host` (the default), or their
   * `url` without its query.
   */
  readonly by?: 'method' | 'host' | 'url';
  /** Whether a request is timed to the `head` of its response (the default), or to the `end` of the body. */
  readonly until?: 'head' | 'end';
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

export class ClientMetrics implements ClientObserver {
  readonly awaitsBody: boolean;

  readonly #registry: MetricRegistry;
  readonly #by: Grouping;
  readonly #convention: Convention;
  readonly #ignore:
    ((request: { method: string; host: string; url: string }) => unknown) | undefined;
  readonly #requests: Family<Timer>;
  readonly #failures: Family<Meter>;
  readonly #starts = new WeakMap<object, number>();

  constructor(options: ClientOptions, settings: TimerSettings = {}) {
    const keys = [...REQUEST_KEYS, 'by', 'until'];
    const { registry, tags } = commonOptions('a client instrumentation', options, keys);
    const { by = 'host', until = 'head', buckets, maxSeries } = options;
    const { convention = OWN_CONVENTION, exposition } = settings;

    this.awaitsBody = checkChoice('until', until, ['head', 'end']) === 'end';
    this.#registry = registry;
    this.#by = checkChoice('by', by, GROUPINGS);
    this.#convention = convention;
    this.#ignore = userOption('ignore', options.ignore);

    // The descriptions differ with `until`, so a registry refuses to mix the two kinds of time.
    const anyCall = { method: 'GET', host: '', url: '', status: 200, error: undefined };
    const tagNames = Object.keys(convention.clientTagsOf(anyCall, by));
    this.#requests = registry.timerFamily(convention.clientKey, tagNames, {
      tags,
      buckets,
      maxSeries,
      [EXPOSITION]: { ...convention.timerExposition, ...exposition },
      description: `Time from the start of a request to the ${until} of its response`,
    });

    const failureTags = [...new Set(['method', by, 'error'])];
    this.#failures = registry.meterFamily('http.client.failures', failureTags, {
      tags,
      maxSeries,
      description: `Requests that got no ${this.awaitsBody ? 'whole ' : ''}response`,
    });
  }

  /** Listens to this thread's clients, in place of any earlier call for the registry. */
  instrument(): Instrumentation {
    return beginOn(instrumentClients, this.#registry, (undos) => {
      undos.push(observeUndici(this), observeNodeClient(this));
    });
  }

  started(request: object): void {
    if (!this.#starts.has(request)) this.#starts.set(request, this.#registry.clock.getTick());
  }

  ended(request: object, destination: Destination, outcome: Outcome): void {
    // A request whose start was not seen still counts, though it seems to take no time.
    const start = this.#starts.get(request) ?? this.#registry.clock.getTick();
    if (start === ENDED) return;
    this.#starts.set(request, ENDED);

    const facts = { method: methodTag(destination.method), ...locate(destination) };
    if (this.#ignore?.(facts)) return;

    const by = this.#by;
    const error = 'error' in outcome ? errorTag(outcome.error) : undefined;
    const call = { ...facts, status: outcome.status, error };
    this.#requests.with(this.#convention.clientTagsOf(call, by)).recordSince(start);
    if (error !== undefined) {
      this.#failures.with({ method: call.method, [by]: call[by], error }).mark();
    }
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
  return new ClientMetrics(options).instrument();
}
