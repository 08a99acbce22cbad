import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Server } from 'node:net';
import { hasMethods } from '../../base/checks.js';
import { describeError, invalidOption, MetricsError } from '../../base/errors.js';
import { beginOn, type Instrumentation } from '../instrumentation.js';
import { Exchange } from './exchange.js';
import { ServerMetrics, type ServerOptions } from './server-metrics.js';
import { watchRequests } from './server.js';

/** What `fastify()` returns. */
export interface FastifyApp {
  readonly server: Server;
  readonly addHook: unknown;
}

interface FastifyRequest {
  readonly raw: IncomingMessage & { readonly upgrade?: boolean };
  readonly routeOptions: { readonly url?: string };
}

interface FastifyReply {
  readonly raw: ServerResponse;
}

type Observer = (request: FastifyRequest, reply: FastifyReply) => void;

interface Hooks {
  addHook(name: string, hook: (...args: [FastifyRequest, FastifyReply, ...never[]]) => void): void;
}

function addHooks(app: Hooks, observe: Observer): void {
  try {
    app.addHook('onRequest', (request, reply, done: () => void) => {
      observe(request, reply);
      done();
    });

    // An earlier onRequest hook, such as one that authenticates, may answer before ours has run.
    app.addHook('onSend', (request, reply, _payload, done: () => void) => {
      observe(request, reply);
      done();
    });
  } catch (cause) {
    throw new MetricsError(
      'SHARDMETER_INVALID_OPTION',
      `A Fastify app must be instrumented before it starts: ${describeError(cause)}`,
      { cause },
    );
  }
}

/**
 * Measures the requests of a Fastify application, by route template. Call it on the root instance,
 * before `listen` or `ready`.
 *
 * @example
 * const app = fastify();
 * instrumentFastify(app);
 */
export function instrumentFastify(app: FastifyApp, options: ServerOptions = {}): Instrumentation {
  if (!hasMethods(app, 'addHook', 'inject')) {
    throw invalidOption('The app', 'what fastify() returns', app);
  }

  const metrics = new ServerMetrics(options);

  // Fastify cannot remove a hook, so once stopped ours do nothing.
  let stopped = false;
  addHooks(app as unknown as Hooks, (request, reply) => {
    if (stopped || request.raw.upgrade) return;

    const exchange = Exchange.of(metrics, request.raw, reply.raw);
    if (exchange) exchange.route ??= request.routeOptions.url;
  });

  // The server also sees what reaches no hook, such as a bad URL. The hooks also see `inject`, and
  // the second server that Fastify starts for `localhost`.
  return beginOn(app, metrics.registry, (undos) => {
    undos.push(watchRequests(app.server, metrics), () => (stopped = true));
  });
}
