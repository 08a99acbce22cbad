import type { ServerResponse } from 'node:http';
import { invalidOption } from '../../../base/errors.js';
import { Hooks, type Sequel } from '../../hooks.js';
import type { Instrumentation } from '../../instrumentation.js';
import { Exchange } from '../exchange.js';
import type { ServerOptions } from '../server-metrics.js';
import { instrumentWith, type Watch } from '../watch.js';
import { hookApplication, hookLayers, isExpress } from './layer-hook.js';
import { RouteTracker } from './route-tracker.js';
import type { Application, ExpressRequest } from './router-types.js';

/** What `express()` returns. */
export interface ExpressApp {
  readonly mountpath: unknown;
  readonly settings: unknown;
}

export const watchExpress: Watch<Application> = (app, metrics, undos, endpoint) => {
  const enter = (args: [ExpressRequest, ServerResponse]): Sequel => {
    const request = args[0];
    const response = args[1];
    if (endpoint?.matches(request.method, request.url)) {
      return { answer: endpoint.serveNode(request, response) };
    }

    // The application that this one is mounted in, if any.
    hookApplication(request.app);
    Exchange.inFramework(metrics, request, response, RouteTracker.of(request));
    return { threw: () => Exchange.noteThrow(response) };
  };

  const install = (hooks: Hooks): void => {
    hooks.around(app, 'handle', enter);
    hooks.onStop(hookLayers(app));
  };
  undos.push(Hooks.install('express', install));
};

/**
 * Measures the requests of an Express 4 or 5 application, by route template. It may be called before
 * or after the routes are added.
 *
 * @example
 * const app = express();
 * instrumentExpress(app);
 */
export function instrumentExpress(app: ExpressApp, options: ServerOptions = {}): Instrumentation {
  if (!isExpress(app)) throw invalidOption('The app', 'what express() returns', app);
  return instrumentWith<Application>(watchExpress, app, options);
}
