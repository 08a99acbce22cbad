import { createServer } from 'node:http';
import Router from '@koa/router';
import express5 from 'express';
import express4 from 'express4';
import fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { monitor } from 'shardmeter/monitor';
import { describe, expect, it } from 'vitest';
import { serve, visit } from '../instrument/loopback';
import { during, freshRegistry } from '../instrument/scrape';
import { captureWarnings } from '../support/checks';
import { createNest, listenNest, NEST_ADAPTERS } from './frameworks';

const WARNING = {
  code: 'SHARDMETER_ROUTE_HIDDEN',
  message: expect.stringMatching(/"\/metrics".*include.*path/),
};

const own = () => 'own';

const start = (app, options = {}) =>
  during(monitor(app, { registry: freshRegistry(), runtime: false, ...options }));

const byMethod = (app, method, path) => app[method](path, own);
const overHttp = async (listener) => visit(await serve(createServer(listener)), '/metrics');

describe.each([
  ['Express 4', express4, byMethod, overHttp],
  ['Express 5', express5, byMethod, overHttp],
  ['Fastify', fastify, byMethod, (app) => app.inject('/metrics')],
  ['Hono', () => new Hono(), byMethod, (app) => app.request('/metrics')],
  [
    'Koa',
    () => new Koa(),
    (app, method, path) => app.use(new Router()[method](path, own).routes()),
    (app) => overHttp(app.callback()),
  ],
])("an app's own /metrics on %s", (_, create, add, scrape) => {
  it('is warned of at once, and only once', async () => {
    const warnings = captureWarnings();
    const app = add(create(), 'get', '/metrics');
    start(app);
    expect(await warnings()).toMatchObject([WARNING]);

    await scrape(app);
    expect(await warnings()).toHaveLength(1);
  });

  it('is warned of at the first scrape, if it is added later', async () => {
    const warnings = captureWarnings();
    const app = create();
    start(app);
    await scrape(add(app, 'get', '/metrics'));
    expect(await warnings()).toMatchObject([WARNING]);
  });

  it('is not a route for any path or another method, nor one that is left alone', async () => {
    const warnings = captureWarnings();
    start(add(add(create(), 'get', '/:slug'), 'post', '/metrics'));
    start(add(create(), 'get', '/metrics'), { path: '/prom' });
    start(add(create(), 'get', '/metrics'), { path: false });
    expect(await warnings()).toEqual([]);
  });
});

describe.each([express4, express5])('in Express', (express) => {
  it('routers, mounts and the app of a server are searched', async () => {
    const warnings = captureWarnings();
    start(express().use(own).use('/:tenant', express.Router().get('/', own)));
    expect(await warnings()).toEqual([]);

    start(express().use('/metrics', own));
    start(express().use('/metrics', express.Router().get('/', own)).get('/:slug', own));
    start(createServer(express().use(express.Router().all('/metrics', own))));
    expect(await warnings()).toMatchObject([WARNING, WARNING, WARNING]);
  });

  it('the search leaves the routing settings open', async () => {
    const app = express();
    start(app);
    app.enable('strict routing').get('/a', (_, response) => response.end());
    expect(await visit(await serve(createServer(app)), '/a', '/a/')).toEqual([200, 404]);
  });
});

it.each(NEST_ADAPTERS)('a route is found in Nest on %s', async (_, Adapter) => {
  const warnings = captureWarnings();
  const app = await createNest(Adapter);
  start(app);
  app.getHttpAdapter().get('/metrics', own);

  await visit(await listenNest(app), '/metrics');
  expect(await warnings()).toMatchObject([WARNING]);
});
