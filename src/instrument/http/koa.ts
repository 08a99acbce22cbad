import type { IncomingMessage, ServerResponse } from 'node:http';
import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { Hooks, member, type Sequel, typed } from '../hooks.js';
import type { Instrumentation } from '../instrumentation.js';
import { Exchange } from './exchange.js';
import { passesOn, routeOrUnknown } from './routes.js';
import type { FrameworkView, ServerOptions } from './server-metrics.js';
import { instrumentWith, type Watch } from './watch.js';

/** What `new Koa()` returns. */
export interface KoaApp {
  readonly middleware: unknown;
  readonly callback: unknown;
}

/** A route of `@koa/router`, or its middleware, which has no methods. */
interface RouterLayer {
  readonly path: string | RegExp;
  readonly methods: readonly string[];
  readonly stack: readonly (() => unknown)[];
}

interface KoaContext {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  /** The last router that the request came to. */
  readonly router?: unknown;
  /** The layers whose path matched, in all routers so far. */
  readonly matched?: readonly RouterLayer[];
  /** The path of the layer that ran last. */
  readonly _matchedRoute?: string | RegExp;
}

/** If a router's middleware has answered, the route is the one that would have come next. */
function routeOf(context: KoaContext): string | undefined {
  const { req, res, router, matched, _matchedRoute: last } = context;

  // Other routers tell their route through `_matchedRoute` alone.
  if (!Array.isArray(matched) && !hasMethods(router, 'allowedMethods')) return last?.toString();

  const layers = member(context, 'matched', 'object');
  const routes = layers.filter((layer) => member(layer, 'methods', 'object').includes(req.method!));
  if (routes.length === 0) return undefined;
  if (!(last instanceof RegExp)) typed('_matchedRoute', last, 'string');

  const { path, stack } = routes.find(({ path }) => path === last) ?? routes[0]!;
  const template = path.toString();
  return res.statusCode === 404 && passesOn(template, stack.at(-1)!) ? undefined : template;
}

class KoaView implements FrameworkView {
  readonly context: KoaContext;
  readonly #routing: Hooks;

  constructor(context: KoaContext, routing: Hooks) {
    this.context = context;
    this.#routing = routing;
  }

  get route(): string | undefined {
    return routeOrUnknown(this.#routing, routeOf, this.context);
  }
}

export function isKoa(app: unknown): app is KoaApp {
  return hasMethods(app, 'callback', 'listen', 'use');
}

/** Koa calls `handleRequest` for each request. Middleware would miss what earlier middleware answers. */
export const watchKoa: Watch<KoaApp> = (app, metrics, undos, endpoint) => {
  const routing = new Hooks('@koa/router');

  const enter = (args: [KoaContext]): Sequel | void => {
    const context = args[0];
    const { req, res } = context;
    if (endpoint?.matches(req.method, req.url)) {
      return { answer: Promise.resolve(endpoint.serveNode(req, res)) };
    }
    Exchange.inFramework(metrics, req, res, new KoaView(context, routing));
  };
  undos.push(Hooks.install('koa', (hooks) => hooks.around(app, 'handleRequest', enter)));
};

/**
 * Measures the requests of a Koa application, by the route templates of `@koa/router`. It may be
 * called before or after the middleware is added.
 *
 * @example
 * const app = new Koa();
 * instrumentKoa(app);
 */
export function instrumentKoa(app: KoaApp, options: ServerOptions = {}): Instrumentation {
  if (!isKoa(app)) throw invalidOption('The app', 'what new Koa() returns', app);
  return instrumentWith(watchKoa, app, options);
}
