// The routes of an inspection socket. No server that has a port serves the ones that are added here.

import { quote } from '../../../base/errors.js';
import { SharedMetricRegistries } from '../../../registry/shared-registries.js';
import type { Snapshotter } from '../../../snapshot/snapshot.js';
import { Refusal } from '../../answer.js';
import type { Settings } from '../../options.js';
import type { Question } from '../../question.js';
import { type Route, Router } from '../../router.js';
import { type HealthReader, serveHealth } from '../../routes/health.js';
import { serveMetrics } from '../../routes/metrics.js';
import { serveProfile } from '../../routes/profile.js';
import { serveStalls } from '../../routes/stalls.js';
import { serveThreads } from '../../routes/threads.js';
import { serveControls, serveWrite } from './controls.js';
import { serveProcess } from './process.js';

function sharedRegistry({ parameters }: Question): Snapshotter | undefined {
  const [name] = parameters.all('registry');
  if (name === undefined) return undefined;

  const names = SharedMetricRegistries.names();
  if (names.includes(name)) return SharedMetricRegistries.getOrCreate(name);

  const known = names.map(quote).join(', ') || 'none';
  throw new Refusal(404, `There is no shared registry ${quote(name)}. The process has ${known}`);
}

/** No route needs a token, since only the process's own user can open the socket. */
export class SocketRouter extends Router {
  readonly #routes: ReadonlyMap<string, Route>;

  constructor(settings: Settings, registry: Snapshotter, readHealth: HealthReader) {
    super(settings, registry, readHealth);

    const routes: Record<string, Route> = {
      '/metrics': {
        serve: (question) => serveMetrics(question, sharedRegistry(question) ?? registry, settings),
      },
      '/healthcheck': { serve: (question) => serveHealth(question, readHealth) },
      '/threads': { serve: serveThreads },
      '/stalls': { serve: serveStalls },
      '/profile': { serve: serveProfile, methods: ['GET'] },
      '/process': { serve: () => serveProcess(settings.serviceName) },
      '/controls': { serve: serveControls },
      '/controls/set': { serve: serveWrite, methods: ['POST'] },
    };
    this.#routes = new Map(Object.entries(routes));
  }

  override find(path: string): Route | undefined {
    return this.#routes.get(path);
  }
}
