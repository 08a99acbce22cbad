import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Snapshotter } from '../snapshot/snapshot.js';
import { type Answer, answer, requireMethod, settle, TEXT_TYPE } from './answer.js';
import { compress } from './compression.js';
import { DashboardMemory } from './dashboard/memory.js';
import { RecentHealth } from './dashboard/recent-health.js';
import { guardHost, guardToken } from './guards.js';
import { departureOf } from './node-response.js';
import type { CheckedOptions, RouteName, Settings } from './options.js';
import { Parameters } from './parameters.js';
import type { Question } from './question.js';
import { serveDashboard } from './routes/dashboard.js';
import { type HealthReader, readerOf, serveHealth } from './routes/health.js';
import { serveMetric, serveMetrics } from './routes/metrics.js';
import { serveProfile } from './routes/profile.js';
import { serveStalls } from './routes/stalls.js';
import { serveThreads } from './routes/threads.js';

export interface Route {
  /** `asked` is the request's whole path, with any prefix that it is mounted under. */
  serve(question: Question, asked: string): Answer | Promise<Answer>;
  /** GET and HEAD by default. */
  readonly methods?: readonly string[];
  readonly needsToken?: boolean;
  /** Whether a request needs no token even with `guard: 'all'`. */
  readonly isPublic?: (question: Question) => boolean;
  readonly compresses?: boolean;
}

export const NO_ROUTE: Route = {
  serve: () => answer(TEXT_TYPE, 'There is no such route\n', 404),
};

export function splitUrl(url = '/'): { path: string; query: string } {
  const mark = url.indexOf('?');
  return mark < 0 ? { path: url, query: '' } : { path: url.slice(0, mark), query: url.slice(mark) };
}

/** From a request to its answer. Sending that is left to the server it is mounted in. */
export class Router {
  readonly settings: Settings;

  readonly #registry: Snapshotter;
  readonly #byPath = new Map<string, Route>();

  static from({ registry, healthChecks, settings }: CheckedOptions): Router {
    return new Router(settings, registry, readerOf(healthChecks));
  }

  constructor(settings: Settings, registry: Snapshotter, readHealth: HealthReader) {
    this.settings = settings;
    this.#registry = registry;

    const routes: Record<RouteName, Route> = {
      metrics: {
        serve: (question) => serveMetrics(question, registry, settings),
        compresses: true,
      },
      healthcheck: { serve: (question) => serveHealth(question, readHealth) },
      ping: { serve: () => answer(TEXT_TYPE, 'pong\n'), isPublic: () => true },
      threads: { serve: serveThreads, needsToken: true },
      stalls: { serve: serveStalls, needsToken: true, compresses: true },
      pprof: { serve: serveProfile, needsToken: true, methods: ['GET'] },
    };

    if (settings.dashboard) {
      const health = new RecentHealth(readHealth);
      const sources = { settings, registry, health, memory: new DashboardMemory() };
      this.#byPath.set('', {
        serve: (question, asked) => serveDashboard(question, asked, sources),
        // The page itself holds nothing of the process, and is where a person gives the token.
        isPublic: ({ parameters }) => parameters.all('data').length === 0,
        compresses: true,
      });
    }
    for (const [name, path] of settings.paths) this.#byPath.set(path, routes[name]);
  }

  /** The route of a path, if it is one of the admin server's. */
  find(path: string): Route | undefined {
    const { basePath, paths } = this.settings;
    if (!path.startsWith(basePath)) return undefined;

    const local = path.slice(basePath.length);
    const fixed = this.#byPath.get(local.replace(/\/$/, ''));
    const metricsPath = paths.get('metrics');
    if (fixed || !metricsPath || !local.startsWith(`${metricsPath}/`)) return fixed;

    const name = local.slice(metricsPath.length + 1);
    return {
      serve: (question) => serveMetric(question, name, this.#registry, this.settings),
      compresses: true,
    };
  }

  /** It never rejects, and only watches `response` for the client's leaving. */
  answer(route: Route, request: IncomingMessage, response: ServerResponse): Promise<Answer> {
    return settle(this.#serve(route, request, departureOf(response)));
  }

  async #serve(
    route: Route,
    request: IncomingMessage & { originalUrl?: string },
    signal: AbortSignal,
  ): Promise<Answer> {
    const { method, headers } = request;
    const { path, query } = splitUrl(request.originalUrl ?? request.url);
    const question = { parameters: new Parameters(query), accept: headers.accept, signal };
    const isGuarded = this.settings.guard === 'all' && !route.isPublic?.(question);

    guardHost(request, this.settings);
    if (route.needsToken || isGuarded) guardToken(request, this.settings);
    if (route !== NO_ROUTE) requireMethod(method, route.methods);

    const served = await route.serve(question, path);
    return route.compresses ? compress(served, headers['accept-encoding']) : served;
  }
}
