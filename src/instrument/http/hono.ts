import type { IncomingMessage, ServerResponse } from 'node:http';
import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import type { Instrumentation, Undo } from '../instrumentation.js';
import { Exchange } from './exchange.js';
import type { FrameworkView, ServerMetrics, ServerOptions } from './server-metrics.js';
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
  match(method: string, path: string): [handlers: unknown[], ...parameters: unknown[]];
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

/** Hono keeps them under the only symbol of its request class, where `hono/route` reads them. */
function matchesOf({ req }: HonoContext): Matches {
  if (matchesKey === undefined || !(matchesKey in req)) {
    [matchesKey] = Object.getOwnPropertySymbols(Object.getPrototypeOf(req));
  }
  return (req as unknown as Record<symbol, [Matches] | undefined>)[matchesKey!]?.[0] ?? [];
}

class HonoView implements FrameworkView {
  readonly context: HonoContext;
  readonly request: Request;

  /** The index of the last match that was entered. */
  #deepest: number;

  constructor(context: HonoContext) {
    this.context = context;
    this.request = context.req.raw;

    // Ours is running, and the match after it is entered for certain.
    this.#deepest = context.req.routeIndex + 1;
    if (matchesOf(context).length > this.#deepest + 1) this.#followRouteIndex();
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
        this.#deepest = Math.max(this.#deepest, index);
        outer?.set?.call(req, index);
      },
    });
  }

  get response(): Response | undefined {
    return this.context.finalized ? this.context.res : undefined;
  }

  /** If middleware has answered, the route is the one that would have come next, or else its own. */
  get route(): string | undefined {
    const matches = matchesOf(this.context);
    for (let index = this.#deepest; index < matches.length; index++) {
      const route = matches[index]![0][1];
      if (!isMiddleware(route)) return route.path;
    }

    const path = matches[this.#deepest]?.[0][1].path;
    return path === '/*' || this.response?.status === 404 ? undefined : path;
  }
}

/** Puts middleware ahead of all that the app has, which `use` cannot do. */
function prepend(app: { router: HonoRouter; routes: HonoRoute[] }, handler: Middleware): Undo {
  const { router, routes } = app;
  const route = { basePath: '/', path: '/*', method: 'ALL', handler };
  const first = [[handler, route], {}];

  const prepending: HonoRouter = {
    get name() {
      return router.name;
    },
    add: (...args) => router.add(...args),
    match(method, path) {
      const [handlers, ...parameters] = router.match(method, path);
      return [[first, ...handlers], ...parameters];
    },
  };
  app.router = prepending;

  // Another app that mounts this one copies this list, and does not use the router.
  routes.unshift(route);

  return () => {
    if (app.router === prepending) app.router = router;
    if (routes.includes(route)) routes.splice(routes.indexOf(route), 1);
  };
}

/** Hono answers 404 for a lone handler that returns nothing, but not once ours is beside it. */
async function proceed(context: HonoContext, next: () => Promise<void>): Promise<Response | void> {
  await next();
  if (!context.finalized && matchesOf(context).length === 2) return context.notFound();
}

function measure(
  metrics: ServerMetrics,
  context: HonoContext,
  next: () => Promise<void>,
): Promise<Response | void> {
  const view = new HonoView(context);
  const { incoming, outgoing } = context.env ?? {};
  if (!incoming || !outgoing) return measureWebRequest(metrics, view, () => proceed(context, next));

  Exchange.inFramework(metrics, incoming, outgoing, view);
  return proceed(context, next);
}

export function isHono(app: unknown): app is HonoApp {
  return hasMethods(app, 'fetch', 'basePath') && hasMethods((app as HonoApp).router, 'match');
}

export const watchHono: Watch<HonoApp> = (app, metrics, undos, endpoint) => {
  // An app that has mounted this one keeps the middleware, so once stopped it does nothing.
  let stopped = false;

  const middleware: Middleware = (context, next) => {
    if (stopped) return proceed(context, next);

    const { method, path, raw } = context.req;
    return endpoint?.matches(method, path)
      ? endpoint.serveWeb(raw)
      : measure(metrics, context, next);
  };
  undos.push(prepend(app as Parameters<typeof prepend>[0], middleware), () => (stopped = true));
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
