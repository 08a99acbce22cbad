import type { Server } from 'node:net';
import { ClientMetrics } from '../instrument/http/clients.js';
import type { ExpressApp } from '../instrument/http/express/instrument.js';
import { type FastifyApp, isEncapsulated, isFastify } from '../instrument/http/fastify.js';
import type { HonoApp } from '../instrument/http/hono.js';
import type { KoaApp } from '../instrument/http/koa.js';
import { watchNext } from '../instrument/http/next.js';
import { hookResponses } from '../instrument/http/response-hooks.js';
import { ServerMetrics } from '../instrument/http/server-metrics.js';
import { beginOn, type Instrumentation } from '../instrument/instrumentation.js';
import { registerRuntimeMetrics } from '../instrument/runtime/register.js';
import { watchStalls } from '../instrument/stalls/watch.js';
import { type NestApp, pluginError, type Target, targetOf } from './frameworks.js';
import { type MonitorOptions, readOptions } from './options.js';
import { warnOfOwnRoute } from './own-route.js';
import { endpointAt } from './scrape.js';

/**
 * Measures an application's requests by route template, measures the runtime, and answers
 * `GET /metrics` for Prometheus. Call it before the routes are added.
 *
 * @example
 * const app = express();
 * monitor(app);
 */
export function monitor(
  app: ExpressApp | FastifyApp | KoaApp | NestApp | Server,
  options?: MonitorOptions,
): Instrumentation;
/** As for the other frameworks, but the options' callbacks get the Web's request and response. */
export function monitor(
  app: HonoApp,
  options?: MonitorOptions<Request, Response | undefined>,
): Instrumentation;
export function monitor(
  app: unknown,
  options: MonitorOptions<unknown, unknown> = {},
  done?: unknown,
): Instrumentation | Promise<never> {
  // Fastify's `register` does not catch what a plugin throws, but passes a rejection to `ready()`.
  if (typeof done === 'function' && isFastify(app) && isEncapsulated(app)) {
    return Promise.reject(pluginError());
  }

  return start(targetOf(app), options);
}

/**
 * `monitor` for `next start`, with routes such as `/users/[id]`. In the edge runtime it does nothing.
 *
 * @example
 * // instrumentation.js
 * export function register() {
 *   monitorNext();
 * }
 */
export function monitorNext(options: MonitorOptions = {}): Instrumentation {
  return start({ subject: watchNext, watch: watchNext }, options);
}

function start(
  { subject, watch, hasRoute }: Target,
  options: MonitorOptions<unknown, unknown>,
): Instrumentation {
  const { server, timer, path, scrape, runtime, clients, stalls } = readOptions(options);
  const clientMetrics = clients && new ClientMetrics(...clients);
  const metrics = new ServerMetrics(server, timer);

  // Routes are mostly added after this call, so the first scrape looks again.
  const checkRoutes = (): void =>
    void (path && hasRoute && warnOfOwnRoute(subject, hasRoute, path));
  const endpoint = path === undefined ? undefined : endpointAt(path, scrape, checkRoutes);
  checkRoutes();

  return beginOn(subject, metrics.registry, (undos) => {
    undos.push(hookResponses());
    watch(subject as never, metrics, undos, endpoint);

    const keep = (part: Instrumentation): void => void undos.push(() => part.stop());
    if (runtime) keep(registerRuntimeMetrics(metrics.registry, runtime));
    if (clientMetrics) keep(clientMetrics.instrument());
    if (stalls) keep(watchStalls(stalls));
  });
}
