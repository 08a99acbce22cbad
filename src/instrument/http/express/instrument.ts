import type { ServerResponse } from 'node:http';
import { invalidOption, warn } from '../../../base/errors.js';
import type { Instrumentation } from '../../instrumentation.js';
import { wrapMethod } from '../../interception.js';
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
  const unhook = hookLayers(app);
  if (unhook) undos.push(unhook);
  else {
    warn(
      'SHARDMETER_UNMEASURED',
      "This app's router is not that of Express 4 or 5, so the paths that routers are mounted on " +
        'show as /*. Give the templates with the option route',
    );
  }

  undos.push(
    wrapMethod(
      app,
      'handle',
      (original) =>
        function (...args) {
          const request = args[0] as ExpressRequest;
          const response = args[1] as ServerResponse;
          if (endpoint?.matches(request.method, request.url)) {
            return endpoint.serveNode(request, response);
          }

          // The application that this one is mounted in, if any.
          hookApplication(request.app);
          Exchange.inFramework(metrics, request, response, RouteTracker.of(request));
          try {
            return original.apply(this, args);
          } catch (error) {
            Exchange.noteThrow(response);
            throw error;
          }
        },
    ),
  );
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
