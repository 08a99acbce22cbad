// What the frameworks' instruments share in telling a request's route.

import type { Hooks } from '../hooks.js';

/** The route where a framework has changed so that it cannot be told. The request still counts. */
export const UNKNOWN_ROUTE = '(unknown)';

export function routeOrUnknown<Context>(
  hooks: Hooks,
  find: (context: Context) => string | undefined,
  context: Context,
): string | undefined {
  try {
    return find(context);
  } catch (error) {
    hooks.fail(error);
    return UNKNOWN_ROUTE;
  }
}

/** Whether a template takes any number of segments, as `*`, `/{*rest}` and `(.*)` do. */
export function hasWildcard(template: string): boolean {
  return template.includes('*');
}

/**
 * Koa and Hono do not tell whether a route's last handler passed the request on. One that is on a
 * wildcard and takes `next` is middleware, so a 404 is not its answer.
 */
export function passesOn(template: string, handler: { readonly length: number }): boolean {
  return handler.length > 1 && hasWildcard(template);
}
