import type { IncomingMessage, ServerResponse } from 'node:http';
import { hasMethods } from '../base/checks.js';
import { describeError, MetricsError, warn } from '../base/errors.js';
import { send } from './node-response.js';
import { type AdminHandlerOptions, readOptions } from './options.js';
import { NO_ROUTE, Router, splitUrl } from './router.js';

/** A path that is not an admin route goes to `next`, or gets a 404 if there is none. */
export type AdminHandler = (
  request: IncomingMessage,
  response: ServerResponse,
  next?: () => void,
) => void;

/** Koa passes its context and Hono a Web request. Neither has Node's response as second argument. */
function checkArguments(request: IncomingMessage, response: ServerResponse): void {
  if (request?.headers && hasMethods(response, 'writeHead', 'end', 'once')) return;

  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    "The admin handler takes Node's request and response, as node:http and Express pass them. " +
      'In Koa, set ctx.respond = false and call it with ctx.req and ctx.res. ' +
      'In Fastify, register adminPlugin(). Anywhere else, use startAdminServer()',
  );
}

/** @internal */
export function handlerOf(router: Router): AdminHandler {
  return (request, response, next) => {
    checkArguments(request, response);
    const route = router.find(splitUrl(request.url).path);
    if (!route && next) return next();

    router
      .answer(route ?? NO_ROUTE, request, response)
      .then((answer) => send(response, answer))
      .catch((error: unknown) => {
        // Other middleware may have hooked `writeHead` or `end`, and thrown there.
        warn('SHARDMETER_IO', `The admin handler could not answer: ${describeError(error)}`);
        response.destroy?.();
      });
  };
}

/**
 * The admin routes, for a `node:http` server or as Express middleware.
 *
 * @example
 * app.use('/admin', adminHandler({ healthChecks }));
 */
export function adminHandler(options: AdminHandlerOptions = {}): AdminHandler {
  return handlerOf(Router.from(readOptions('adminHandler', options, ['basePath'])));
}
