// Tells what `monitor` was given, and which instrument measures that.

import type { Server } from 'node:net';
import { hasMethods } from '../base/checks.js';
import { MetricsError, quote } from '../base/errors.js';
import { watchExpress } from '../instrument/http/express/instrument.js';
import { isExpress } from '../instrument/http/express/layer-hook.js';
import {
  encapsulationAdvice,
  isEncapsulated,
  isFastify,
  watchFastify,
} from '../instrument/http/fastify.js';
import { isHono, watchHono } from '../instrument/http/hono.js';
import { isKoa, watchKoa } from '../instrument/http/koa.js';
import {
  isHttpServer,
  NOT_HTTP,
  STREAMS_ONLY,
  usesOnlyStreams,
  watchServer,
} from '../instrument/http/server.js';
import type { Watch } from '../instrument/http/watch.js';
import {
  hasExpressRoute,
  hasFastifyRoute,
  hasHonoRoute,
  hasKoaRoute,
  hasServerRoute,
  type RouteFinder,
} from './own-route.js';

/** What `NestFactory.create()` resolves to. */
export interface NestApp {
  getHttpAdapter(): { getInstance(): unknown };
}

export interface Target {
  readonly subject: object;
  readonly watch: Watch<never>;
  /** Where the application's routes can be known. */
  readonly hasRoute?: RouteFinder<never>;
}

function refuse(message: string): never {
  throw new MetricsError('SHARDMETER_INVALID_OPTION', message);
}

export function pluginError(): MetricsError {
  return new MetricsError('SHARDMETER_INVALID_OPTION', encapsulationAdvice('monitor'));
}

/** For the mistakes that are easy to make. */
function adviceFor(given: unknown): string {
  const { req, socket } = (given ?? {}) as { req?: unknown; socket?: unknown };

  if (hasMethods(given, 'then')) return 'a promise. Await it first';
  if (req ?? socket) return 'a request. Call monitor(app), in place of app.use(monitor)';
  if (hasMethods(given, 'use', 'route')) return 'a router. Give the app that it is mounted in';
  if (hasMethods(given, 'getHttpServer')) return "Nest's adapter. Give the application";
  if (hasMethods(given, 'init', 'select')) {
    return 'a Nest context with no HTTP server. Serve its metrics with startAdminServer()';
  }
  if (hasMethods(given, 'snapshot')) return 'a registry. Call monitor(app, { registry })';
  return (
    `${quote(given)}. With another framework, give its node:http server and the option route, ` +
    'or serve the scrape alone with metricsHandler()'
  );
}

/** A server tells no routes, but an Express app that is its listener does. */
const watchServerAndApp: Watch<Server> = (server, metrics, undos, endpoint) => {
  watchServer(server, metrics, undos, endpoint);
  for (const listener of server.listeners('request')) {
    if (isExpress(listener)) watchExpress(listener, metrics, undos);
  }
};

export function targetOf(given: unknown): Target {
  const isNest = hasMethods(given, 'getHttpAdapter');
  const app = isNest ? (given as NestApp).getHttpAdapter().getInstance() : given;

  if (isExpress(app)) return { subject: app, watch: watchExpress, hasRoute: hasExpressRoute };
  if (isKoa(app)) return { subject: app, watch: watchKoa, hasRoute: hasKoaRoute };
  if (isHono(app)) return { subject: app, watch: watchHono, hasRoute: hasHonoRoute };

  if (isFastify(app)) {
    if (isEncapsulated(app)) throw pluginError();
    return { subject: app, watch: watchFastify, hasRoute: hasFastifyRoute };
  }

  if (isHttpServer(app)) {
    if (usesOnlyStreams(app)) refuse(STREAMS_ONLY);
    return { subject: app, watch: watchServerAndApp, hasRoute: hasServerRoute };
  }

  if (hasMethods(app, 'listen', 'getConnections')) refuse(NOT_HTTP);
  return refuse(
    'monitor() takes an Express, Fastify, Koa, Hono or Nest application, or a node:http server, ' +
      `but got ${adviceFor(app)}`,
  );
}
