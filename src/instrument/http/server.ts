import type { IncomingMessage, ServerResponse } from 'node:http';
import { Server } from 'node:net';
import { invalidOption } from '../../base/errors.js';
import { beginOn, type Instrumentation, type Undo } from '../instrumentation.js';
import { beforeMethod } from '../interception.js';
import { Exchange } from './exchange.js';
import { ServerMetrics, type ServerOptions } from './server-metrics.js';

/**
 * A listener would not do. Node answers `Expect` by itself only while nobody listens for it, and
 * libraries such as socket.io take a server's listeners over.
 */
export function watchRequests(server: Server, metrics: ServerMetrics): Undo {
  return beforeMethod(
    server,
    'emit',
    (event: unknown, request: IncomingMessage, response: ServerResponse) => {
      if (event !== 'request' && event !== 'checkContinue' && event !== 'checkExpectation') return;

      // A test may emit the event itself, with stand-ins.
      if (typeof request?.socket?.on === 'function') Exchange.of(metrics, request, response);
    },
  );
}

/**
 * Measures the requests of a server from `node:http`, `node:https` or `node:http2`.
 *
 * @example
 * const server = createServer(handler);
 * instrumentServer(server, {
 *   route: ({ url }) => (url.startsWith('/users/') ? '/users/:id' : undefined),
 * });
 */
export function instrumentServer(server: Server, options: ServerOptions = {}): Instrumentation {
  if (!(server instanceof Server)) {
    const expected =
      'an HTTP server (for an app there are instrumentExpress and instrumentFastify)';
    throw invalidOption('The server', expected, server);
  }

  const metrics = new ServerMetrics(options);
  return beginOn(server, metrics.registry, (undos) => undos.push(watchRequests(server, metrics)));
}
