import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ScrapeEndpoint } from '../admin/scrape-endpoint.js';
import {
  checkBoolean,
  checkChoice,
  checkFunction,
  checkOptions,
  checkPath,
} from '../base/checks.js';
import { invalidOption, MetricsError, quote } from '../base/errors.js';
import type { Percentiles } from '../engine/definition.js';
import type { ExemplarTags } from '../metrics/exemplars.js';
import type { ClientOptions } from '../instrument/http/clients.js';
import type { Convention } from '../instrument/http/convention.js';
import { HTTP_BUCKETS } from '../instrument/http/request-options.js';
import {
  type AnyServerOptions,
  SERVER_KEYS,
  type ServerOptions,
  tagNamesOf,
  type TimerSettings,
} from '../instrument/http/server-metrics.js';
import type { InstrumentOptions } from '../instrument/instrumentation.js';
import type { RuntimeOptions } from '../instrument/runtime/register.js';
import type { StallOptions } from '../instrument/stalls/watch.js';
import { CONVENTIONS, type Names } from './conventions.js';
import { SCRAPE_KEYS, scrapeOf, type ScrapeOptions } from './scrape.js';

/** Declared as a method, so that a function may take a framework's own kind of request. */
type RequestReader<In, Result> = {
  read(this: void, request: In, context: unknown): Result;
}['read'];

/** The callbacks get Node's request and response, or under Hono the Web's. */
export interface MonitorOptions<In = IncomingMessage, Out = ServerResponse>
  extends ServerOptions<In, Out>, ScrapeOptions {
  /** Where the scrape is answered, `'/metrics'` by default. `false` serves nothing. */
  readonly path?: string | false;
  /** Whether to measure the runtime too. True by default. */
  readonly runtime?: boolean;
  /** Whose names the request timer and its tags have. `'shardmeter'` by default. */
  readonly names?: Names;
  /**
   * Further tags of the request timer, each read when a request has ended. `context` is Fastify's
   * request, Koa's `ctx` or Hono's `c`. Anything but a string, number or boolean gives an empty tag.
   */
  readonly requestTags?: Readonly<Record<string, RequestReader<In, unknown>>>;
  /** Such as `[0.5, 0.99]`. Prometheus gets each as a gauge by method and route, within 1%. */
  readonly percentiles?: readonly number[];
  /**
   * By default a request's time carries the ids of OpenTelemetry's active span, if that is sampled.
   * A function, which is called as those of `requestTags` are, gives other labels.
   */
  readonly exemplars?: boolean | RequestReader<In, ExemplarTags | undefined>;
  /** Also times this thread's outgoing requests, by host and to the end of the body. */
  readonly clients?: boolean | ClientOptions;
  /** Also records each stall of an event loop, with the function that was running. */
  readonly stalls?: boolean | StallOptions;
}

/** The options, checked and handed out to the parts that `monitor` is made of. */
export interface Settings {
  readonly server: AnyServerOptions;
  readonly timer: TimerSettings;
  readonly path: string | undefined;
  readonly scrape: ScrapeEndpoint;
  readonly runtime: RuntimeOptions | undefined;
  readonly clients: readonly [ClientOptions, TimerSettings] | undefined;
  readonly stalls: StallOptions | undefined;
}

const MOST_PERCENTILES = 20;

const KEYS = [
  ...['registry', 'tags', ...SERVER_KEYS],
  ...['path', 'runtime', 'names', 'requestTags', ...SCRAPE_KEYS],
  ...['percentiles', 'exemplars', 'clients', 'stalls'],
];

function checkRequestTags(
  requestTags: NonNullable<TimerSettings['requestTags']>,
  convention: Convention,
): TimerSettings['requestTags'] {
  if (typeof requestTags !== 'object' || requestTags === null || Symbol.iterator in requestTags) {
    throw invalidOption('requestTags', 'an object such as { tenant: (request) => … }', requestTags);
  }

  for (const [name, read] of Object.entries(requestTags)) {
    checkFunction(`requestTags.${name}`, read);
    if (!tagNamesOf(convention).includes(name)) continue;

    throw new MetricsError(
      'SHARDMETER_INVALID_OPTION',
      `requestTags cannot have ${quote(name)}, since the request timer has that tag already`,
    );
  }
  return requestTags;
}

function percentilesOf(
  { percentiles, requestTags = {} }: MonitorOptions<unknown, unknown>,
  convention: Convention,
): Percentiles | undefined {
  if (percentiles === undefined) return undefined;
  if (!Array.isArray(percentiles) || percentiles.length > MOST_PERCENTILES) {
    const expected = `an array of at most ${MOST_PERCENTILES} numbers, such as [0.5, 0.99]`;
    throw invalidOption('percentiles', expected, percentiles);
  }

  const quantiles = Array.from(percentiles, (quantile: unknown, index) => {
    if (typeof quantile === 'number' && quantile >= 0 && quantile <= 1) return quantile;
    throw invalidOption(`percentiles[${index}]`, 'from 0 to 1, such as 0.99 for p99', quantile);
  });
  if (quantiles.length === 0) return undefined;

  const kept = [convention.methodTag, convention.routeTag];
  const tagNames = [...tagNamesOf(convention), ...Object.keys(requestTags)];
  return {
    quantiles: [...new Set(quantiles)].sort((a, b) => a - b),
    without: tagNames.filter((name) => !kept.includes(name)).sort(),
  };
}

function checkExemplars(exemplars: TimerSettings['exemplars'] = true): TimerSettings['exemplars'] {
  if (typeof exemplars === 'boolean' || typeof exemplars === 'function') return exemplars;
  throw invalidOption('exemplars', 'true, false or a function from a request to labels', exemplars);
}

/** The options of a part that is off by default. It has monitor's registry and tags, unless given others. */
function partOptions<T extends InstrumentOptions>(
  name: string,
  given: boolean | T | undefined,
  inherited: InstrumentOptions,
): (T & InstrumentOptions) | undefined {
  if (given === undefined || given === false) return undefined;

  const own = given === true ? ({} as T) : given;
  if (typeof own !== 'object' || own === null || Array.isArray(own)) {
    throw invalidOption(name, 'true, false or an object of options', given);
  }

  const { registry = inherited.registry, tags = inherited.tags } = own;
  return { ...own, registry, tags };
}

export function readOptions(options: MonitorOptions<unknown, unknown>): Settings {
  checkOptions('monitor', options, KEYS);
  const { registry, tags, route, ignore, maxSeries, buckets = HTTP_BUCKETS } = options;
  const { path = '/metrics', runtime = true, names = 'shardmeter', requestTags = {} } = options;

  const convention = CONVENTIONS[checkChoice('names', names, Object.keys(CONVENTIONS) as Names[])];
  const scrape = scrapeOf(options);
  const clients = partOptions('clients', options.clients, options);

  // Without this, the admin server would send the sketches in place of the buckets that queries use.
  const classicOnly = options.nativeHistograms ? undefined : true;

  return {
    server: { registry, tags, route, ignore, maxSeries, buckets },
    timer: {
      convention,
      requestTags: checkRequestTags(requestTags, convention),
      exemplars: checkExemplars(options.exemplars),
      exposition: { classicOnly, percentiles: percentilesOf(options, convention) },
    },
    clients: clients && [
      { ...clients, until: clients.until ?? 'end', buckets: clients.buckets ?? HTTP_BUCKETS },
      { convention, exposition: { classicOnly } },
    ],
    stalls: partOptions('stalls', options.stalls, options),
    path: path === false ? undefined : checkPath('path', path),
    scrape,
    runtime: checkBoolean('runtime', runtime)
      ? { tags, names: names === 'prom-client' ? names : 'shardmeter' }
      : undefined,
  };
}
