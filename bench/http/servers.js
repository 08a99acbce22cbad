// The kinds of server. `start` hands the server or app to a case before it adds the one route, and
// gives the server, not yet listening, and what the case gave. In the frameworks, each library also
// measures the runtime and has a route for the scrape.

import { createServer } from 'node:http';
import { countIn, monitored, NODE_CASES } from './cases.js';
import { onOtherClients } from './other-clients.js';

const BODY = 'Hello, world\n';
const ROUTE = '/users/:id';

const bare = () => undefined;

async function promClientCount() {
  const { register } = (await import('prom-client')).default;
  return countIn(register.getSingleMetric('http_request_duration_seconds'));
}

async function expressPromBundle(app) {
  const { default: bundle } = await import('express-prom-bundle');
  const promClient = { collectDefaultMetrics: {} };

  app.use(bundle({ includeMethod: true, includePath: true, promClient }));
  return promClientCount;
}

/** By default it also keeps a summary. It is spared that, though `monitor` keeps a sketch. */
async function fastifyMetrics(app) {
  const { default: plugin } = await import('fastify-metrics');
  const routeMetrics = { enabled: { histogram: true, summary: false } };

  await app.register(plugin.default ?? plugin, { endpoint: '/metrics', routeMetrics });
  return promClientCount;
}

export const SERVERS = {
  http: {
    cases: NODE_CASES,
    async start(instrument) {
      const server = createServer((request, response) => response.end(BODY));
      return { server, recorded: await instrument(server) };
    },
  },

  express: {
    cases: {
      bare,
      monitor: monitored,
      'express-prom-bundle': expressPromBundle,
      ...onOtherClients('bundle', expressPromBundle),
      // Tells the cost of the drop-in's calls from that of importing the package.
      'bundle, idle engine': async (app) => (await import('shardmeter'), expressPromBundle(app)),
    },
    async start(instrument) {
      const app = (await import('express')).default();
      const recorded = await instrument(app);

      app.get(ROUTE, (request, response) => response.send(BODY));
      return { server: createServer(app), recorded };
    },
  },

  fastify: {
    cases: {
      bare,
      monitor: monitored,
      'fastify-metrics': fastifyMetrics,
      ...onOtherClients('plugin', fastifyMetrics),
    },
    async start(instrument) {
      const app = (await import('fastify')).default();
      const recorded = await instrument(app);

      await app.get(ROUTE, (request, reply) => void reply.send(BODY)).ready();
      return { server: app.server, recorded };
    },
  },
};
