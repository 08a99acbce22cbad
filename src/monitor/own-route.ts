// Finds out whether an application has a route of its own at the scrape's path, which ours would
// hide. A route that takes any path, such as `/:slug`, does not count.

import type { Server } from 'node:net';
import { quote, warnOnce } from '../base/errors.js';
import { isExpress } from '../instrument/http/express/layer-hook.js';

export type RouteFinder<App> = (app: App, path: string) => boolean;

interface ExpressLayer {
  readonly path: string;
  readonly route?: { readonly methods: { readonly get?: true; readonly _all?: true } };
  readonly handle: { readonly stack?: readonly ExpressLayer[] };
  /** Before router 2.3 it gives true, and keeps the part that it took in the layer's `path`. */
  match(path: string): boolean | { readonly path: string };
}

/** The routes and middleware that a GET of this path could reach. */
function layersFor(stack: readonly ExpressLayer[], path: string): ExpressLayer[] {
  return stack.flatMap((layer) => {
    // A stand-in does the matching, so that the layer is not changed.
    const standIn = Object.create(layer) as ExpressLayer;
    const match = standIn.match(path);
    if (!match) return [];

    const { route, handle } = layer;
    if (route) return (route.methods.get ?? route.methods._all) ? [layer] : [];

    const rest = path.slice((match === true ? standIn : match).path.length);
    return handle.stack ? layersFor(handle.stack, rest || '/') : [layer];
  });
}

export const hasExpressRoute: RouteFinder<{ _router?: unknown }> = (app, path) => {
  // Express 5's getter makes a missing router, which would freeze the app's routing settings. With
  // an empty receiver it throws instead.
  const router: unknown = app._router ?? Reflect.get(app, 'router', {});
  const { stack = [] } = router as ExpressLayer['handle'];

  const forAnyPath = layersFor(stack, `${path}-other`);
  return layersFor(stack, path).some((layer) => !forAnyPath.includes(layer));
};

export const hasServerRoute: RouteFinder<Server> = (server, path) =>
  server.listeners('request').some((app) => isExpress(app) && hasExpressRoute(app, path));

export const hasFastifyRoute: RouteFinder<{ hasRoute(route: object): boolean }> = (app, url) =>
  app.hasRoute({ method: 'GET', url });

interface KoaMiddleware {
  readonly router?: { readonly stack: readonly { path: unknown; methods: readonly string[] }[] };
}

export const hasKoaRoute: RouteFinder<{ middleware: readonly KoaMiddleware[] }> = (app, path) =>
  app.middleware
    .flatMap(({ router }) => router?.stack ?? [])
    .some((layer) => layer.path === path && layer.methods.includes('GET'));

export const hasHonoRoute: RouteFinder<{ routes: readonly { path: string; method: string }[] }> = (
  app,
  path,
) => app.routes.some((route) => route.path === path && ['GET', 'ALL'].includes(route.method));

export function warnOfOwnRoute(app: object, hasRoute: RouteFinder<never>, path: string): void {
  try {
    if (!hasRoute(app as never, path)) return;
  } catch {
    // The app has no router yet, or one of another make.
    return;
  }

  warnOnce(
    app,
    'SHARDMETER_ROUTE_HIDDEN',
    `The app has a route at ${quote(path)}, but monitor() answers there, so what that route ` +
      'served is no longer scraped. Serve its metrics with ours by metrics.include(register) and ' +
      'remove the route, or give monitor() another path',
  );
}
