import type { IncomingMessage, ServerResponse } from 'node:http';
import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { beginOn, type Instrumentation } from '../instrumentation.js';
import { beforeMethod } from '../interception.js';
import { Exchange } from './exchange.js';
import { type Application, mountTemplate, patternText, type Route } from './express-mounts.js';
import { ServerMetrics, type ServerOptions } from './server-metrics.js';

/** What `express()` returns. */
export interface ExpressApp {
  readonly mountpath: unknown;
  readonly settings: unknown;
}

interface ExpressRequest extends IncomingMessage {
  readonly app: Application;
  readonly baseUrl: string;
  readonly upgrade?: boolean;
  route?: Route;
}

function templateOf({ app, baseUrl }: ExpressRequest, route: Route): string | undefined {
  try {
    const mount = mountTemplate(app, route, baseUrl);
    return mount !== '' && route.path === '/' ? mount : mount + patternText(route.path);
  } catch {
    // A router of another make. The request must not suffer for it.
    return undefined;
  }
}

/**
 * The template is taken as Express enters a route. By the end of the request it is too late: on its
 * way to an error handler Express puts `baseUrl` and `app` back.
 */
function watchRoute(request: ExpressRequest, exchange: Exchange): void {
  const earlier = Object.getOwnPropertyDescriptor(request, 'route');
  let current = request.route;

  Object.defineProperty(request, 'route', {
    configurable: true,
    enumerable: true,
    get: () => current,
    set(route: Route | undefined) {
      if (route && route !== current) exchange.route = templateOf(request, route);
      current = route;
      earlier?.set?.call(request, route);
    },
  });
}

/**
 * Measures the requests of an Express 4 or 5 application, by route template. It may be called before
 * or after the routes are added.
 *
 * @example
 * const app = express();
 * instrumentExpress(app);
 */
export function instrumentExpress(app: ExpressApp, options: ServerOptions = {}): Instrumentation {
  if (!hasMethods(app, 'handle', 'set', 'use')) {
    throw invalidOption('The app', 'what express() returns', app);
  }

  const metrics = new ServerMetrics(options);
  const track = (request: ExpressRequest, response: ServerResponse): void => {
    if (request.upgrade || typeof request.socket?.on !== 'function') return;

    const exchange = Exchange.of(metrics, request, response);
    if (exchange) watchRoute(request, exchange);
  };
  return beginOn(app, metrics.registry, (undos) => undos.push(beforeMethod(app, 'handle', track)));
}
