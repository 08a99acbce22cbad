import type { IncomingMessage, ServerResponse } from 'node:http';
import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import type { Instrumentation } from '../instrumentation.js';
import { wrapMethod } from '../interception.js';
import { Exchange } from './exchange.js';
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
  readonly methods?: readonly string[];
}

interface KoaContext {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  /** The layers whose path matched, in all routers so far. */
  readonly matched?: readonly RouterLayer[];
  /** The path of the layer that ran last. */
  readonly _matchedRoute?: string | RegExp;
}

class KoaView implements FrameworkView {
  readonly context: KoaContext;

  constructor(context: KoaContext) {
    this.context = context;
  }

  /** If a router's middleware has answered, the route is the one that would have come next. */
  get route(): string | undefined {
    const { req, matched, _matchedRoute: last } = this.context;
    if (!Array.isArray(matched)) return last?.toString();

    const routes = (matched as RouterLayer[]).filter((it) => it?.methods?.includes(req.method!));
    return (routes.find(({ path }) => path === last) ?? routes[0])?.path.toString();
  }
}

export function isKoa(app: unknown): app is KoaApp {
  return hasMethods(app, 'callback', 'createContext', 'handleRequest');
}

/** Koa calls `handleRequest` for each request. Middleware would miss what earlier middleware answers. */
export const watchKoa: Watch<KoaApp> = (app, metrics, undos, endpoint) => {
  undos.push(
    wrapMethod(
      app,
      'handleRequest',
      (original) =>
        function (...args) {
          const context = args[0] as KoaContext;
          const { req, res } = context;
          if (endpoint?.matches(req.method, req.url)) {
            return Promise.resolve(endpoint.serveNode(req, res));
          }

          Exchange.inFramework(metrics, req, res, new KoaView(context));
          return original.apply(this, args);
        },
    ),
  );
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
