import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Server } from 'node:net';
import { hasMethods } from '../../base/checks.js';
import { describeError, invalidOption, MetricsError, warn } from '../../base/errors.js';
import { Hooks } from '../hooks.js';
import type { Instrumentation } from '../instrumentation.js';
import { Exchange } from './exchange.js';
import { routeOrUnknown } from './routes.js';
import type { FrameworkView, ServerOptions } from './server-metrics.js';
import { watchRequests } from './server.js';
import { instrumentWith, type Watch } from './watch.js';

/** What `fastify()` returns. */
export interface FastifyApp {
  readonly server: Server;
  readonly addHook: unknown;
}

interface FastifyRequest {
  readonly raw: IncomingMessage;
  readonly routeOptions: { readonly url?: string };
}

interface FastifyReply {
  readonly raw: ServerResponse;
  hijack(): void;
}

interface Hookable {
  /** Calls back once the plugins and hooks that were added before have been loaded. */
  after(callback: () => void): void;
  addHook(name: string, hook: (...args: [FastifyRequest, FastifyReply, ...never[]]) => void): void;
}

export function isFastify(app: unknown): app is FastifyApp {
  return hasMethods(app, 'addHook', 'inject');
}

/** The instance that `register` gives a plugin inherits from its parent's. */
export function isEncapsulated(app: FastifyApp): boolean {
  return isFastify(Object.getPrototypeOf(app));
}

export function encapsulationAdvice(call: string): string {
  return (
    `${call} was given a Fastify plugin's instance, whose hooks do not see the other routes. ` +
    `Call ${call}(app) on what fastify() returned, in place of app.register(${call})`
  );
}

function routeOf(request: FastifyRequest): string | undefined {
  return request.routeOptions.url;
}

class FastifyView implements FrameworkView {
  readonly context: FastifyRequest;
  readonly #routing: Hooks;

  constructor(request: FastifyRequest, routing: Hooks) {
    this.context = request;
    this.#routing = routing;
  }

  /** Read late, since a handler may hand the request on with `callNotFound()`. */
  get route(): string | undefined {
    return routeOrUnknown(this.#routing, routeOf, this.context);
  }
}

/** Fastify tells no one of its hooks. Where they cannot be read, the answer is that there may be some. */
function mayHaveRequestHooks(app: object): boolean {
  const read = (description: string): unknown => {
    const key = Object.getOwnPropertySymbols(app).find((one) => one.description === description);
    return key && Reflect.get(app, key);
  };

  const hooks = read('fastify.hooks') as { onRequest?: unknown[] } | undefined;
  const plugins = read('fastify.children');
  return (
    hooks?.onRequest?.length !== 0 || !Array.isArray(plugins) || plugins.some(mayHaveRequestHooks)
  );
}

/** Fastify refuses a hook once it has started. */
function addingHooks(add: () => void): void {
  try {
    add();
  } catch (cause) {
    throw new MetricsError(
      'SHARDMETER_INVALID_OPTION',
      'A Fastify app must be instrumented before it starts. Move the call above listen(), ready() ' +
        `and inject(): ${describeError(cause)}`,
      { cause },
    );
  }
}

/**
 * The server also sees what reaches no hook, such as a bad URL. The hooks also see `inject`, and the
 * second server that Fastify starts for `localhost`.
 */
export const watchFastify: Watch<FastifyApp> = (app, metrics, undos, endpoint) => {
  const isForEndpoint = ({ raw }: FastifyRequest): boolean =>
    endpoint?.matches(raw.method, raw.url) ?? false;

  const install = (hooks: Hooks): void => {
    const routing = hooks.part();
    const measure = (request: FastifyRequest, reply: FastifyReply): void =>
      Exchange.inFramework(metrics, request.raw, reply.raw, new FastifyView(request, routing));

    // Fastify cannot remove a hook, so once stopped ours do nothing.
    function onRequest(request: FastifyRequest, reply: FastifyReply, done: () => void): void {
      try {
        if (hooks.active && isForEndpoint(request)) {
          reply.hijack();
          endpoint!.serveNode(request.raw, reply.raw);
        } else if (hooks.active) measure(request, reply);
      } catch (error) {
        hooks.fail(error);
      }
      done();
    }

    const catchUp = hooks.guard((request: FastifyRequest, reply: FastifyReply) => {
      if (Exchange.isRouted(metrics, reply.raw) || isForEndpoint(request)) return;
      measure(request, reply);
    });

    // An earlier onRequest hook, such as one that authenticates, may answer before ours has run.
    // An onSend hook sees those requests. It costs about 1% in a profile, so it is added only then.
    const hookable = app as unknown as Hookable;
    const addCatchUp = hooks.guard(() => {
      if (!mayHaveRequestHooks(app)) return;

      hookable.addHook('onSend', (request, reply, _payload, done: () => void) => {
        if (hooks.active) catchUp(request, reply);
        done();
      });
    });

    addingHooks(() => {
      hookable.after(addCatchUp);
      hookable.addHook('onRequest', onRequest);
    });
  };

  undos.push(Hooks.install('fastify', install));
  undos.push(watchRequests(app.server, metrics, endpoint && { matches: endpoint.matches }));
};

/**
 * Measures the requests of a Fastify application, by route template. Call it on the root instance,
 * before `listen` or `ready`.
 *
 * @example
 * const app = fastify();
 * instrumentFastify(app);
 */
export function instrumentFastify(app: FastifyApp, options: ServerOptions = {}): Instrumentation {
  if (!isFastify(app)) throw invalidOption('The app', 'what fastify() returns', app);
  if (isEncapsulated(app)) warn('SHARDMETER_UNMEASURED', encapsulationAdvice('instrumentFastify'));

  return instrumentWith(watchFastify, app, options);
}
