import type { IncomingMessage, ServerResponse } from 'node:http';
import { Server } from 'node:net';
import { hasMethods } from '../../base/checks.js';
import { invalidOption, warn, warnOnce } from '../../base/errors.js';
import { Hooks, type Sequel } from '../hooks.js';
import type { Instrumentation, Undo } from '../instrumentation.js';
import { Exchange } from './exchange.js';
import type { ServerMetrics, ServerOptions } from './server-metrics.js';
import { type Endpoint, instrumentWith, type Watch } from './watch.js';

export const STREAMS_ONLY =
  "This HTTP/2 server handles only 'stream' events, which are not measured. " +
  "Handle 'request' events, or time each stream with a timer of your own";

export const NOT_HTTP =
  'This server is not from node:http, node:https or node:http2, so it has no requests to measure. ' +
  'Give the HTTP server that handles its connections';

export function isHttpServer(server: unknown): server is Server {
  return hasMethods(server, 'listen', 'emit', 'setTimeout');
}

export function usesOnlyStreams(server: Server): boolean {
  return server.listenerCount('stream') > 0 && server.listenerCount('request') === 0;
}

/**
 * A listener would not do. Node answers `Expect` by itself only while nobody listens for it, and
 * libraries such as socket.io take a server's listeners over.
 *
 * A request for `endpoint` is not measured. It is answered too, if that can serve it.
 */
export function watchRequests(
  server: Server,
  metrics: ServerMetrics,
  endpoint?: Pick<Endpoint, 'matches'> & Partial<Endpoint>,
): Undo {
  const enter = (args: [unknown, IncomingMessage, ServerResponse]): Sequel | void => {
    const event = args[0];

    if (event === 'request' || event === 'checkContinue' || event === 'checkExpectation') {
      const request = args[1];
      const response = args[2];

      if (!endpoint?.matches(request?.method, request?.url)) {
        Exchange.of(metrics, request, response);
      } else if (endpoint.serveNode) {
        endpoint.serveNode(request, response);
        return { answer: true };
      }
    } else if (event === 'stream' && server.listenerCount('request') === 0) {
      warnOnce(server, 'SHARDMETER_UNMEASURED', STREAMS_ONLY);
    }
  };
  return Hooks.install('node:http', (hooks) => hooks.around(server, 'emit', enter));
}

export const watchServer: Watch<Server> = (server, metrics, undos, endpoint) => {
  undos.push(watchRequests(server, metrics, endpoint));
};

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
  if (!(server instanceof Server) && !isHttpServer(server)) {
    const expected =
      'an HTTP server (for an app there are instrumentExpress, instrumentFastify, instrumentKoa ' +
      'and instrumentHono)';
    throw invalidOption('The server', expected, server);
  }

  if (!isHttpServer(server)) warn('SHARDMETER_UNMEASURED', NOT_HTTP);
  return instrumentWith(watchServer, server, options);
}
