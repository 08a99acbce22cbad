// Fastify is described here by the little that is used of it, so that its types are not needed.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { type AdminOptions, readOptions } from './options.js';
import { NO_ROUTE, Router, splitUrl } from './router.js';

interface Request {
  readonly raw: IncomingMessage;
}

interface Reply {
  readonly raw: ServerResponse;
  code(status: number): Reply;
  headers(headers: Readonly<Record<string, string>>): Reply;
  send(body: Buffer): Reply;
}

interface Fastify {
  readonly prefix: string;
  get(path: string, handler: (request: Request, reply: Reply) => Promise<unknown>): unknown;
}

/** What Fastify's `register` takes. */
export type AdminPlugin = (fastify: unknown, options: unknown, done: () => void) => void;

function addRoutes(fastify: Fastify, router: Router): void {
  const { paths, dashboard } = router.settings;
  const metricsPath = paths.get('metrics');
  const patterns = [...paths.values()];
  if (metricsPath) patterns.push(`${metricsPath}/*`);
  if (dashboard) patterns.push('/');

  // A prefix may have parameters, so it is cut off by its number of segments.
  const depth = fastify.prefix.split('/').filter(Boolean).length;
  const prefix = new RegExp(`^(/+[^/]+){${depth}}`);

  for (const pattern of patterns) {
    fastify.get(pattern, async ({ raw }, reply) => {
      const route = router.find(splitUrl(raw.url).path.replace(prefix, '')) ?? NO_ROUTE;
      const { status, headers, body } = await router.answer(route, raw, reply.raw);
      return reply.code(status).headers(headers).send(body);
    });
  }
}

/**
 * The admin routes as a Fastify plugin. They are ordinary routes, so the server's hooks apply.
 *
 * @example
 * await app.register(adminPlugin({ healthChecks }), { prefix: '/admin' });
 */
export function adminPlugin(options: AdminOptions = {}): AdminPlugin {
  const router = Router.from(readOptions('adminPlugin', options, []));

  return function shardmeterAdmin(fastify, _, done) {
    addRoutes(fastify as Fastify, router);
    done();
  };
}
