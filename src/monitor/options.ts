import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  checkBoolean,
  checkChoice,
  checkFunction,
  checkOptions,
  checkPath,
} from '../base/checks.js';
import { invalidOption, MetricsError, quote } from '../base/errors.js';
import type { Percentiles } from '../engine/definition.js';
import type { Convention } from '../instrument/http/convention.js';
import { HTTP_BUCKETS } from '../instrument/http/request-options.js';
import {
  type AnyServerOptions,
  SERVER_KEYS,
  type ServerOptions,
  tagNamesOf,
  type TimerSettings,
} from '../instrument/http/server-metrics.js';
import type { Endpoint } from '../instrument/http/watch.js';
import type { RuntimeOptions } from '../instrument/runtime/register.js';
import { CONVENTIONS, type Names } from './conventions.js';
import { endpointAt, SCRAPE_KEYS, scrapeOf, type ScrapeOptions } from './scrape.js';

/** Declared as a method, so that a function may take a framework's own kind of request. */
type RequestTag<In> = {
  read(this: void, request: In, context: unknown): unknown;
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
  readonly requestTags?: Readonly<Record<string, RequestTag<In>>>;
  /** Such as `[0.5, 0.99]`. Prometheus gets each as a gauge by method and route, within 1%. */
  readonly percentiles?: readonly number[];
}

/** The options, checked and handed out to the parts that `monitor` is made of. */
export interface Settings {
  readonly server: AnyServerOptions;
  readonly timer: TimerSettings;
  readonly endpoint: Endpoint | undefined;
  readonly runtime: RuntimeOptions | undefined;
}

const MOST_PERCENTILES = 20;

const KEYS = [
  ...['registry', 'tags', ...SERVER_KEYS],
  ...['path', 'runtime', 'names', 'requestTags', 'percentiles', ...SCRAPE_KEYS],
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

export function readOptions(options: MonitorOptions<unknown, unknown>): Settings {
  checkOptions('monitor', options, KEYS);
  const { registry, tags, route, ignore, maxSeries, buckets = HTTP_BUCKETS } = options;
  const { path = '/metrics', runtime = true, names = 'shardmeter', requestTags = {} } = options;

  const convention = CONVENTIONS[checkChoice('names', names, Object.keys(CONVENTIONS) as Names[])];
  const scrape = scrapeOf(options);

  return {
    server: { registry, tags, route, ignore, maxSeries, buckets },
    timer: {
      convention,
      requestTags: checkRequestTags(requestTags, convention),
      exposition: {
        // The admin server would send the sketch in place of the buckets that queries rely on.
        classicOnly: options.nativeHistograms ? undefined : true,
        percentiles: percentilesOf(options, convention),
      },
    },
    endpoint: path === false ? undefined : endpointAt(checkPath('path', path), scrape),
    runtime: checkBoolean('runtime', runtime)
      ? { tags, names: names === 'prom-client' ? names : 'shardmeter' }
      : undefined,
  };
}
