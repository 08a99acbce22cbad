import type { IncomingMessage, ServerResponse } from 'node:http';
import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { Hooks, member, typed } from '../hooks.js';
import type { Instrumentation } from '../instrumentation.js';
import { Exchange } from './exchange.js';
import { passesOn, routeOrUnknown, UNKNOWN_ROUTE } from './routes.js';
import type { FrameworkView, ServerOptions } from './server-metrics.js';
import { instrumentWith, type Watch } from './watch.js';
import { measureWebRequest } from './web-request.js';

/** What `new Hono()` returns. */
export interface HonoApp {
  readonly fetch: unknown;
  readonly router: unknown;
  readonly routes: unknown;
}

/** The response is undefined if the client left before there was one. */
export type HonoOptions = ServerOptions<Request, Response | undefined>;

type Middleware = (context: HonoContext, next: () => Promise<void>) => Promise<Response | void>;

/** A handler or middleware, and what it was added for. */
interface HonoRoute {
  readonly basePath: string;
  readonly path: string;
  readonly method: string;
  readonly handler: Middleware;
}

interface HonoRouter {
  readonly name: string;
  add(...args: unknown[]): void;
  match(method: string, path: string): [handlers: Matches, ...parameters: unknown[]];
}

/** What the router found for a request: each handler with its route, then its parameters. */
type Matches = readonly (readonly [readonly [Middleware, HonoRoute], unknown])[];

interface HonoContext {
  readonly req: {
    readonly raw: Request;
    readonly method: string;
    readonly path: string;
    /** Which of the matched routes is running. */
    readonly routeIndex: number;
  };
  /** `@hono/node-server` puts Node's objects here. */
  readonly env?: { readonly incoming?: IncomingMessage; readonly outgoing?: ServerResponse };
  /** Whether there is a response. Until then, reading `res` makes one up. */
  readonly finalized: boolean;
  readonly res: Response;
  notFound(): Response | Promise<Response>;
}

/** Hono's own test: middleware takes `next`. */
function isMiddleware({ method, handler }: HonoRoute): boolean {
  return method === 'ALL' && handler.length > 1;
}

let matchesKey: symbol | undefined;

/** Hono keeps them under a symbol of its request class, where `hono/route` reads them. */
function matchesOf({ req }: HonoContext): Matches {
  const results = req as unknown as Record<symbol, [Matches] | undefined>;

  if (matchesKey === undefined || !(matchesKey in req)) {
    const keys = Object.getOwnPropertySymbols(Object.getPrototypeOf(req));
    matchesKey = keys.find((key) => Array.isArray(results[key]?.[0]));
    if (matchesKey === undefined) throw new TypeError('A request does not have its matched routes');
  }
  return results[matchesKey]![0];
}

/** If middleware has answered, the route is the one that would have come next, or else its own. */
function routeOf(view: HonoView): string | undefined {
  const { matches, deepest } = view;
  if (!matches) return UNKNOWN_ROUTE;

  for (let index = deepest; index < matches.length; index++) {
    const route = matches[index]![0][1];
    if (isMiddleware(route)) continue;

    const path = typed('path', route.path, 'string');
    return passesOn(path, route.handler) && view.response?.status === 404 ? undefined : path;
  }

  const path = matches[deepest]?.[0][1].path;
  return path === '/*' || view.response?.status === 404 ? undefined : path;
}

class HonoView implements FrameworkView {
  readonly context: HonoContext;
  readonly request: Request;

  /** Undefined if this version of Hono does not show how it routes. */
  readonly matches: Matches | undefined;
  /** The index of the last match that was entered. */
  deepest = 0;

  readonly #routing: Hooks;

  constructor(context: HonoContext, routing: Hooks) {
    this.context = context;
    this.request = member(context.req, 'raw', 'object');
    this.#routing = routing;

    try {
      const matches = matchesOf(context);

      // Ours is running, and the match after it is entered for certain.
      this.deepest = member(context.req, 'routeIndex', 'number') + 1;
      if (matches.length > this.deepest + 1) this.#followRouteIndex();
      this.matches = matches;
    } catch (error) {
      routing.fail(error);
    }
  }

  /** Hono 5 puts `routeIndex` back as each middleware returns, so its peak is noted on the way in. */
  #followRouteIndex(): void {
    const { req } = this.context;
    const outer = Object.getOwnPropertyDescriptor(req, 'routeIndex');
    let { routeIndex } = req;

    Object.defineProperty(req, 'routeIndex', {
      get: () => routeIndex,
      set: (index: number) => {
        routeIndex = index;
        this.deepest = Math.max(this.deepest, index);
        outer?.set?.call(req, index);
      },
    });
  }

  get response(): Response | undefined {
    return this.context.finalized ? this.context.res : undefined;
  }

  get route(): string | undefined {
    return routeOrUnknown(this.#routing, routeOf, this);
  }
}

/** Puts middleware ahead of all that the app has, which `use` cannot do. */
function prepend(
  hooks: Hooks,
  app: { router: HonoRouter; routes: HonoRoute[] },
  handler: Middleware,
): void {
  const router = member(app, 'router', 'object');
  const routes = member(app, 'routes', 'object');
  const route = { basePath: '/', path: '/*', method: 'ALL', handler };
  const first = [[handler, route], {}] as const;

  const withOurs = hooks.guard((result: ReturnType<HonoRouter['match']>): typeof result => {
    const [handlers, ...parameters] = result;

    // Hono would fail to run our entry if its own had another shape.
    if (handlers.length !== 0) member(handlers[0]![0], 0, 'function');
    return [[first, ...handlers], ...parameters];
  });

  hooks.substitute(app, 'router', {
    get name() {
      return router.name;
    },
    add: (...args) => router.add(...args),
    match(method, path) {
      const result = router.match(method, path);
      return withOurs(result) ?? result;
    },
  });

  // Another app that mounts this one copies this list, and does not use the router.
  routes.unshift(route);
  hooks.onStop(() => routes.includes(route) && routes.splice(routes.indexOf(route), 1));
}

/** Hono answers 404 for a lone handler that returns nothing, but not once ours is beside it. */
async function proceed(
  context: HonoContext,
  next: () => Promise<void>,
  matches: Matches | undefined,
): Promise<Response | void> {
  await next();
  if (context.finalized === false && (matches?.length ?? 2) === 2) return context.notFound();
}

export function isHono(app: unknown): app is HonoApp {
  return hasMethods(app, 'fetch', 'basePath', 'route');
}

export const watchHono: Watch<HonoApp> = (app, metrics, undos, endpoint) => {
  const install = (hooks: Hooks): void => {
    const routing = hooks.part();
    const matchesIn = routing.guard(matchesOf);

    const measure = hooks.guard<Parameters<Middleware>, ReturnType<Middleware>>((context, next) => {
      const { method, path, raw } = context.req;
      if (endpoint?.matches(method, path)) return endpoint.serveWeb(raw);

      member(context, 'finalized', 'boolean');
      const view = new HonoView(context, routing);
      const { incoming, outgoing } = context.env ?? {};
      if (!incoming || !outgoing) {
        return measureWebRequest(metrics, view, () => proceed(context, next, view.matches));
      }

      Exchange.inFramework(metrics, incoming, outgoing, view);
      return proceed(context, next, view.matches);
    });

    // An app that has mounted this one keeps the middleware, so once stopped it does nothing.
    const middleware: Middleware = (context, next) =>
      (hooks.active ? measure(context, next) : undefined) ??
      proceed(context, next, matchesIn(context));
    prepend(hooks, app as Parameters<typeof prepend>[1], middleware);
  };
  undos.push(Hooks.install('hono', install));
};

/**
 * Measures the requests of a Hono application, by route template, on Node, Bun or Deno. It may be
 * called before or after the routes are added.
 *
 * @example
 * const app = new Hono();
 * instrumentHono(app);
 */
export function instrumentHono(app: HonoApp, options: HonoOptions = {}): Instrumentation {
  if (!isHono(app)) throw invalidOption('The app', 'what new Hono() returns', app);
  return instrumentWith(watchHono, app, options);
}
