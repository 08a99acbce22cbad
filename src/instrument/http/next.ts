// `next start` makes its server itself, and shows it to no code of the application's. So the server
// is found by its first request, and the route in what Next's router notes on each request.

import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Hooks, member } from '../hooks.js';
import type { Undo } from '../instrumentation.js';
import { Exchange } from './exchange.js';
import { routeOrUnknown } from './routes.js';
import type { FrameworkView } from './server-metrics.js';
import { watchServer } from './server.js';
import type { Watch } from './watch.js';

const NOTES = Symbol.for('NextInternalRequestMeta');

interface RouterNotes {
  /** The path that the router gave the renderer. It is empty while middleware runs. */
  readonly invokePath?: string;
  /** The page or handler that it chose, as a template. */
  readonly invokeOutput?: string;
}

type NextRequest = IncomingMessage & { readonly [NOTES]?: RouterNotes };

const STATIC = '(static)';

function routeOf(request: NextRequest, response: ServerResponse): string | undefined {
  // A request that was refused or abandoned may never have reached the router.
  const succeeded = response.headersSent && response.statusCode < 300;
  const notes = succeeded ? member(request, NOTES, 'object') : request[NOTES];

  if (notes?.invokePath) {
    return succeeded ? member(notes, 'invokeOutput', 'string') : notes.invokeOutput || undefined;
  }
  // Next's file server sets this on all its answers.
  return response.hasHeader('accept-ranges') ? STATIC : undefined;
}

/** Next puts the port that it listens on into the environment. Other servers are the user's own. */
function isNextServer(server: Server): boolean {
  return (server.address() as AddressInfo | null)?.port === Number(process.env.PORT);
}

export const watchNext: Watch<object> = (_subject, metrics, undos, endpoint) => {
  const install = (hooks: Hooks): void => {
    const addView = (request: NextRequest, response: ServerResponse): void => {
      const view: FrameworkView = {
        get route() {
          return routeOrUnknown(hooks, () => routeOf(request, response), undefined);
        },
      };
      Exchange.inFramework(metrics, request, response, view);
    };

    // The channel speaks before the server emits the request, so the first one is measured too.
    const stopLooking: Undo = hooks.channel<{ server: Server }>(
      'http.server.request.start',
      ({ server }) => {
        if (!isNextServer(server)) return;

        stopLooking();
        watchServer(server, metrics, undos, endpoint);
        undos.push(hooks.on(server, 'request', addView));
      },
    );
  };
  undos.push(Hooks.install('next', install));
};
