// The scrape, for Node's requests and for the Web's.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { departureOf, send } from '../admin/node-response.js';
import { type ScrapeEndpoint, scrapeEndpoint } from '../admin/scrape-endpoint.js';
import { checkBoolean, checkOptions, hasMethods } from '../base/checks.js';
import { describeError, invalidOption, MetricsError, warn } from '../base/errors.js';
import type { ScrapeBody } from '../formats/scrape.js';
import type { Endpoint } from '../instrument/http/watch.js';
import { metrics } from '../registry/registry.js';
import type { Snapshotter } from '../snapshot/snapshot.js';

export interface ScrapeOptions {
  /** The scrape then needs it, as a bearer token or a password. */
  readonly token?: string;
  /** Adds native histograms, of at most 160 buckets, for a scraper that asks for protobuf. */
  readonly nativeHistograms?: boolean;
  /** A view from `joinCluster`, to serve in place of the registry. */
  readonly cluster?: Snapshotter;
}

export interface MetricsHandlerOptions extends ScrapeOptions {
  /** The default registry, unless given. */
  readonly registry?: Snapshotter;
}

export const SCRAPE_KEYS = ['token', 'nativeHistograms', 'cluster'];

/** As many as OpenTelemetry's exponential histograms have by default. */
const MOST_NATIVE_BUCKETS = 160;

export function scrapeOf(options: MetricsHandlerOptions): ScrapeEndpoint {
  const { registry = metrics, cluster, token, nativeHistograms = false } = options;

  checkBoolean('nativeHistograms', nativeHistograms);
  if (!hasMethods(registry, 'snapshot')) throw invalidOption('registry', 'a registry', registry);
  if (cluster !== undefined && !hasMethods(cluster, 'snapshot')) {
    throw invalidOption('cluster', 'what joinCluster() returns', cluster);
  }

  return scrapeEndpoint({
    source: cluster ?? registry,
    token,
    prometheus: { nativeHistograms, maxBuckets: MOST_NATIVE_BUCKETS },
  });
}

async function serveWeb(scrape: ScrapeEndpoint, request: Request): Promise<Response> {
  const { method, signal } = request;
  const header = (name: string): string | undefined => request.headers.get(name) ?? undefined;

  const { status, headers, body } = await scrape({
    method,
    signal,
    headers: {
      accept: header('accept'),
      'accept-encoding': header('accept-encoding'),
      authorization: header('authorization'),
    },
  });
  return new Response(method === 'HEAD' ? null : (body as ScrapeBody), { status, headers });
}

function serveNode(
  scrape: ScrapeEndpoint,
  { method, headers }: IncomingMessage,
  response: ServerResponse,
): void {
  scrape({ method, headers, signal: departureOf(response) })
    .then((answer) => send(response, answer))
    .catch((error: unknown) => {
      // Somebody's hook on `writeHead` has thrown.
      warn('SHARDMETER_IO', `A scrape could not be sent: ${describeError(error)}`);
      response.destroy();
    });
}

/** Takes GET and HEAD of just this path. Any other request is the application's. */
export function endpointAt(
  path: string,
  scrape: ScrapeEndpoint,
  onFirstScrape?: () => void,
): Endpoint {
  const serve: ScrapeEndpoint = (request) => {
    onFirstScrape?.();
    onFirstScrape = undefined;
    return scrape(request);
  };

  return {
    matches: (method, target) =>
      typeof target === 'string' &&
      (target.length === path.length || target[path.length] === '?') &&
      target.startsWith(path) &&
      (method === 'GET' || method === 'HEAD'),
    serveNode: (request, response) => serveNode(serve, request, response),
    serveWeb: (request) => serveWeb(serve, request),
  };
}

function isWebRequest(value: unknown): boolean {
  return hasMethods(value, 'arrayBuffer') && hasMethods((value as Request).headers, 'get');
}

/**
 * The scrape alone, for a Next.js route or any other server of Web requests. It answers at whatever
 * path it is given, and measures nothing.
 *
 * @example
 * // app/metrics/route.js
 * export const GET = metricsHandler();
 */
export function metricsHandler(
  options: MetricsHandlerOptions = {},
): (request: Request) => Promise<Response> {
  if (isWebRequest(options)) {
    const advice = 'Mount what metricsHandler() returns, not metricsHandler itself';
    throw new MetricsError('SHARDMETER_INVALID_OPTION', advice);
  }
  const scrape = scrapeOf(checkOptions('metricsHandler', options, ['registry', ...SCRAPE_KEYS]));

  return (request) => {
    if (isWebRequest(request)) return serveWeb(scrape, request);

    const expected =
      'a Web Request (in Hono that is c.req.raw; on a Node server, use monitor or adminHandler)';
    throw invalidOption("The argument of metricsHandler's function", expected, request);
  };
}
