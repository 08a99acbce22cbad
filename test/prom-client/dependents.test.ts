// Middleware that was written for prom-client. Each program runs on it and then on the drop-in.

import { expect, test } from 'vitest';
import { runScript } from '../support/processes';

/** Both `require` and `import` find a CommonJS package in this cache. */
const prelude = (library) => `
  import { once } from 'node:events';
  import { createRequire } from 'node:module';

  const require = createRequire(process.cwd() + '/');
  const client = require('${library}');
  for (const name of ['prom-client', '@prometheus-io/client', '@platformatic/prom-client']) {
    const id = require.resolve(name);
    require.cache[id] = { id, filename: id, loaded: true, exports: client };
  }

  async function visit(server) {
    if (!server.listening) await once(server, 'listening');
    const base = 'http://127.0.0.1:' + server.address().port;
    for (const path of ['/users/1', '/users/2', '/missing']) await (await fetch(base + path)).text();

    const response = await fetch(base + '/metrics');
    const scrape = { type: response.headers.get('content-type'), text: await response.text() };
    process.stdout.write(JSON.stringify(scrape), () => process.exit());
  }`;

const PROGRAMS = {
  'express-prom-bundle': `
    const app = require('express')();
    const options = { includeMethod: true, includePath: true, customLabels: { zone: 'a' } };
    app.use(require('express-prom-bundle')({ ...options, promClient: { collectDefaultMetrics: {} } }));
    app.get('/users/:id', (request, response) => response.send('hi'));
    await visit(app.listen(0, '127.0.0.1'));`,

  'fastify-metrics': `
    const app = require('fastify')();
    await app.register(require('fastify-metrics').default, { endpoint: '/metrics' });
    if (app.metrics.client.Counter !== client.Counter) throw new Error('another library');
    app.get('/users/:id', async () => 'hi');
    await app.listen({ port: 0, host: '127.0.0.1' });
    await visit(app.server);`,

  // With the Hono beside it. On Hono 5 it does not find the routes.
  '@hono/prometheus': `
    const { prometheus } = await import('@hono/prometheus');
    const { serve } = await import('@hono/node-server');
    const { Hono } = createRequire(require.resolve('@hono/prometheus'))('hono');
    const app = new Hono();
    const registry = new client.Registry();
    const { printMetrics, registerMetrics } = prometheus({ registry, collectDefaultMetrics: true });
    if (!(registry.getSingleMetric('http_requests_total') instanceof client.Counter)) {
      throw new Error('another library');
    }
    app.use('*', registerMetrics).get('/metrics', printMetrics).get('/users/:id', (c) => c.text('hi'));
    await visit(serve({ fetch: app.fetch, port: 0, hostname: '127.0.0.1' }));`,

  promster: `
    const { createMiddleware, getContentType, getSummary, signalIsUp } = require('@promster/express');
    const app = require('express')();
    const metricTypes = ['httpRequestsTotal', 'httpRequestsSummary', 'httpRequestsHistogram'];
    app.use(createMiddleware({ app, options: { metricTypes, disableGcMetrics: true } }));
    signalIsUp();
    if (app.locals.Prometheus.Counter !== client.Counter) throw new Error('another library');
    app.get('/users/:id', (request, response) => response.send('hi'));
    app.get('/metrics', async (request, response) => response.type(getContentType()).end(await getSummary()));
    await visit(app.listen(0, '127.0.0.1'));`,

  '@willsoto/nestjs-prometheus': `
    require('reflect-metadata');
    const { Controller, Get, Module } = require('@nestjs/common');
    const nest = require('@willsoto/nestjs-prometheus');

    class Users {
      constructor(visits, gateway) {
        this.visits = visits;
        if (!(gateway instanceof client.Pushgateway)) throw new Error('another library');
      }
      find() {
        this.visits.inc({ route: '/users/:id' });
        return 'hi';
      }
    }
    Get(':id')(Users.prototype, 'find', Object.getOwnPropertyDescriptor(Users.prototype, 'find'));
    nest.InjectMetric('visits_total')(Users, undefined, 0);
    require('@nestjs/common').Inject(client.Pushgateway)(Users, undefined, 1);
    Controller('users')(Users);

    class App {}
    const options = { defaultLabels: { zone: 'a' }, pushgateway: { url: 'http://127.0.0.1:1' } };
    Module({
      imports: [nest.PrometheusModule.register(options)],
      controllers: [Users],
      providers: [
        nest.makeCounterProvider({ name: 'visits_total', help: 'Visits', labelNames: ['route'] }),
        { provide: 'size', useValue: 7 },
        nest.makeGaugeProvider({ name: 'size_total', help: 'Size', inject: ['size'], collect(size) { this.set(size); } }),
      ],
    })(App);

    const app = await require('@nestjs/core').NestFactory.create(App, { logger: ['error'] });
    await visit(await app.listen(0, '127.0.0.1'));`,
};

/** Times and sizes differ from run to run, and so do the collections and handles that were seen. */
function steady(text) {
  return text
    .split('\n')
    .filter((line) => !/^nodejs_(gc|active)_/.test(line))
    .map((line) =>
      /^(#|(?!process|nodejs)\w+_(count|total)\b)/.test(line) ? line : line.replace(/ \S+$/, ''),
    );
}

test.each(Object.keys(PROGRAMS))('%s gives the same scrape', async (name) => {
  const [expected, actual] = await Promise.all(
    ['prom-client', 'shardmeter/prom-client'].map(async (library) => {
      const { code, stdout, stderr } = await runScript(prelude(library) + PROGRAMS[name]);
      expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
      return JSON.parse(stdout);
    }),
  );

  expect(actual.text).toMatch(/^\w+\{.*"\/users\/.*\} 2$/m);
  expect(actual.type).toBe(expected.type);
  expect(steady(actual.text)).toEqual(steady(expected.text));
});
