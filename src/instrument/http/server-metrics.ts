import type { IncomingMessage, ServerResponse } from 'node:http';
import { describeError, warnOnce } from '../../base/errors.js';
import { EXPOSITION, type Exposition } from '../../catalog/definitions/options.js';
import type { SpanIds } from '../../metrics/active-span.js';
import type { Clock } from '../../metrics/clock.js';
import { type ExemplarTags, offerSpan } from '../../metrics/exemplars.js';
import type { Meter } from '../../metrics/meter.js';
import type { Timer } from '../../metrics/timer.js';
import { type Tags, tagText, type TagValue } from '../../names/tags.js';
import type { Family } from '../../registry/family.js';
import type { MetricRegistry } from '../../registry/registry.js';
import { commonOptions } from '../instrumentation.js';
import { Level } from '../level.js';
import { userOption } from '../user-callbacks.js';
import { type Convention, OWN_CONVENTION, type Status } from './convention.js';
import { REQUEST_KEYS, type RequestOptions } from './request-options.js';
import { RouteTimers } from './route-timers.js';
import { StreamMetrics } from './streams.js';

/** The callbacks get Node's request and response, or under Hono the Web's. */
export interface ServerOptions<In = IncomingMessage, Out = ServerResponse> extends RequestOptions {
  /**
   * The template of a request's route, such as `/users/:id`, asked for when the request has ended.
   * It must not give a raw path. Where it gives nothing, the framework's own template is used.
   */
  route?(this: void, request: In, response: Out): string | undefined;
  /** True for a request that is not to be measured. */
  ignore?(this: void, request: In): boolean;
}

export type AnyServerOptions = ServerOptions<unknown, unknown>;

export const SERVER_KEYS = [...REQUEST_KEYS, 'route'];

type TagReader = (request: unknown, context: unknown) => unknown;

/** What only `monitor` chooses. */
export interface TimerSettings {
  readonly convention?: Convention;
  readonly exposition?: Exposition;
  readonly requestTags?: Readonly<Record<string, TagReader>>;
  /** True for the active span. */
  readonly exemplars?: boolean | TagReader;
}

/** What a framework knows of a request. */
export interface FrameworkView {
  /** The template, if it has found one. */
  readonly route: string | undefined;
  /** Its own object for the request, such as Koa's `ctx`. */
  readonly context?: unknown;
  /** What the options' callbacks get, if not Node's objects. */
  readonly request?: unknown;
  readonly response?: unknown;
}

/** A request in flight. */
export interface Measurement {
  readonly method: string;
  readonly isSecure: boolean;
  readonly start: number;
  readonly request?: unknown;
  readonly response?: unknown;
  readonly view: FrameworkView | undefined;
  /** The sampled span that was last seen active for it. */
  readonly span: SpanIds | undefined;
}

/** The metrics of one instrumented server or application. */
export class ServerMetrics {
  readonly registry: MetricRegistry;
  readonly ignore: ((request: unknown) => boolean | undefined) | undefined;
  readonly timeouts: Meter;
  readonly wantsSpans: boolean;

  readonly #clock: Clock;
  readonly #tags: Tags;
  readonly #convention: Convention;
  readonly #route: AnyServerOptions['route'];
  readonly #tagReaders: readonly (readonly [string, TagReader])[];
  readonly #readExemplar: TagReader | undefined;

  readonly #requests: Family<Timer>;
  /** Unless there are tags to read from each request. */
  readonly #routeTimers: RouteTimers | undefined;
  readonly #errors: Meter;
  readonly #aborts: Meter;
  /** One gauge, unless the convention has one for each method and scheme. */
  readonly #active: Level | undefined;
  readonly #activeByKind = new Map<string, Level | undefined>();
  /** Made for the first stream, which most services never have. */
  #streams: StreamMetrics | undefined;

  constructor(options: AnyServerOptions, settings: TimerSettings = {}) {
    const { registry, tags } = commonOptions('a server instrumentation', options, SERVER_KEYS);
    const { convention = OWN_CONVENTION, exposition, requestTags = {}, exemplars } = settings;
    const meter = (name: string, description: string): Meter =>
      registry.meter(`http.server.${name}`, { tags, description });

    this.registry = registry;
    this.ignore = userOption('ignore', options.ignore);
    this.wantsSpans = exemplars === true;
    this.#readExemplar =
      typeof exemplars === 'function' ? userOption('exemplars', exemplars) : undefined;
    this.#clock = registry.clock;
    this.#tags = tags;
    this.#convention = convention;
    this.#route = userOption('route', options.route);
    this.#tagReaders = Object.entries(requestTags).map(([name, read]) => [
      name,
      userOption(`requestTags.${name}`, read)!,
    ]);

    const tagNames = [...tagNamesOf(convention), ...Object.keys(requestTags)];
    this.#requests = registry.timerFamily(convention.key, tagNames, {
      tags,
      [EXPOSITION]: { ...convention.timerExposition, ...exposition },
      buckets: options.buckets,
      maxSeries: options.maxSeries,
      description: 'Time from the head of a request to the end of its response',
    });
    this.#routeTimers =
      this.#tagReaders.length === 0 ? new RouteTimers(this.#requests, convention) : undefined;
    this.#active = convention.activeTagsOf ? undefined : this.#level({});
    this.#errors = meter('errors', 'Requests answered with a status of 500 or more');
    this.timeouts = meter('timeouts', 'Requests during which a time limit of the server ran out');
    this.#aborts = meter('aborts', 'Requests whose connection ended before their response');
  }

  /** Counts a request as active, and returns its `start`. */
  begin(method: string, isSecure: boolean): number {
    (this.#active ?? this.#activeOf(method, isSecure))?.add(1);
    return this.#clock.getTick();
  }

  end(measurement: Measurement, status: Status): void {
    const { method, isSecure, view, span } = measurement;
    (this.#active ?? this.#activeOf(method, isSecure))?.add(-1);

    const request = view?.request ?? measurement.request;
    const route = this.#routeOf(measurement);
    const timer = this.#routeTimers
      ? this.#routeTimers.get(method, route, status, isSecure)
      : this.#timerWith(this.#convention.tagsOf(method, route, status, isSecure), request, view);

    const exemplar = this.#readExemplar?.(request, view?.context) as ExemplarTags | undefined;
    const nanos = timer.recordSince(measurement.start, exemplar);
    if (span) offerSpan(timer.series, nanos, span);

    if (status === 'aborted') this.#aborts.mark();
    else if (status !== 'timeout' && status >= 500) this.#errors.mark();
  }

  /** For a request that has ended as a stream of server-sent events. Returns what closes that. */
  openStream(measurement: Measurement): (() => void) | undefined {
    try {
      const { routeTag, noRoute } = this.#convention;
      this.#streams ??= new StreamMetrics(this.registry, this.#tags, routeTag);
      return this.#streams.open(this.#routeOf(measurement) ?? noRoute);
    } catch (error) {
      return void this.fail(error);
    }
  }

  /** For an error of ours in one of Node's events, where a throw would end the process. */
  fail(error: unknown): void {
    const message = `A request could not be measured: ${describeError(error)}`;
    warnOnce(this, 'SHARDMETER_UNMEASURED', message);
  }

  #routeOf({ request, response, view }: Measurement): string | undefined {
    const named = this.#route?.(view?.request ?? request, view?.request ? view.response : response);
    return typeof named === 'string' ? named : view?.route;
  }

  #timerWith(tags: Record<string, TagValue>, request: unknown, view?: FrameworkView): Timer {
    for (const [name, read] of this.#tagReaders) {
      tags[name] = tagText(read(request, view?.context)) ?? '';
    }
    return this.#requests.with(tags);
  }

  #level(tags: Tags): Level {
    const key = 'http.server.active_requests';
    const { active } = this.#convention;
    const options = { tags: { ...this.#tags, ...tags }, description: 'Requests in flight' };

    // Another server may have made the gauge under another convention, whose definition then stands.
    const isNew = !this.registry.catalog.families.find(key);
    const added = isNew && active && { unit: active.unit, [EXPOSITION]: active.exposition };
    return Level.of(this.registry, key, { ...options, ...added });
  }

  /** Undefined if the gauge cannot be made, as when the registry has been closed. */
  #activeOf(method: string, isSecure: boolean): Level | undefined {
    const kind = isSecure ? `${method} secure` : method;

    if (!this.#activeByKind.has(kind)) {
      try {
        this.#activeByKind.set(kind, this.#level(this.#convention.activeTagsOf!(method, isSecure)));
      } catch {
        this.#activeByKind.set(kind, undefined);
      }
    }
    return this.#activeByKind.get(kind);
  }
}

export function tagNamesOf(convention: Convention): string[] {
  return Object.keys(convention.tagsOf('GET', undefined, 200, false));
}
