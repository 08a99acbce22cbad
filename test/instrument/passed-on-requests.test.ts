// A route on a wildcard that only passes requests on is middleware. The route is that of what answered.

import { createServer } from 'node:http';
import { createAdaptorServer } from '@hono/node-server';
import Router from '@koa/router';
import express5 from 'express';
import express4 from 'express4';
import fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { monitor } from 'shardmeter/monitor';
import { describe, expect, it, onTestFinished } from 'vitest';
import { serve, visit } from './loopback';
import { expectRequests, hello, UNMATCHED } from './requests';
import { during, freshRegistry } from './scrape';

const pass = (request, response, next) => next();

function measured(app) {
  const registry = freshRegistry();
  during(monitor(app, { registry, runtime: false }));
  return registry;
}

const onExpress = (express, any) => (method) => {
  const app = express();
  app[method](any, pass).get('/users/:id', hello);
  app.get(`/files${any}`, (_, response) => response.status(404).end());
  return { app, files: `/files${any}`, listen: () => serve(createServer(app)) };
};

function onKoa(method) {
  const router = new Router();
  router[method]('/{*any}', (_, next) => next());
  router.get('/users/:id', (context) => (context.body = 'hello'));
  router.get('/files/*any', (context) => context.throw(404));

  const app = new Koa().use(router.routes());
  return { app, files: '/files/*any', listen: () => serve(createServer(app.callback())) };
}

function onHono(method) {
  const app = new Hono();
  app[method]('*', (_, next) => next());
  app.get('/users/:id', (c) => c.text('hello')).get('/files/*', (c) => c.text('', 404));
  return { app, files: '/files/*', listen: () => serve(createAdaptorServer(app)) };
}

function onFastify(method) {
  const app = fastify({ forceCloseConnections: true });
  onTestFinished(() => app.close());
  app[method]('*', (_, reply) => reply.callNotFound());
  app.get('/users/:id', async () => 'hello').get('/files/*', (_, reply) => reply.code(404).send());
  return { app, files: '/files/*', listen: () => app.listen({ host: '127.0.0.1', port: 0 }) };
}

describe.each([
  ['Express 4', onExpress(express4, '/*')],
  ['Express 5', onExpress(express5, '/*any')],
  ['Koa', onKoa],
  ['Hono', onHono],
  ['Fastify', onFastify],
])('in %s', (_, make) => {
  it.each(['all', 'get'])('a 404 that passed through %s() has no route', async (method) => {
    const { app, files, listen } = make(method);
    const registry = measured(app);

    expect(await visit(await listen(), '/users/1', '/nothing', '/files/a')).toEqual([
      200, 404, 404,
    ]);
    await expectRequests(registry, ['/users/:id', 200, 1], [UNMATCHED, 404, 1], [files, 404, 1]);
  });
});

it('an Express route that passes on keeps what later middleware sends for it, but no 404', async () => {
  const app = express5().all('/*any', pass).get('/users/:id', pass);
  app.use((request, response, next) => (request.query.found ? response.end() : next()));
  const registry = measured(app);

  await visit(await serve(createServer(app)), '/users/1?found=1', '/users/2', '/page?found=1');
  await expectRequests(registry, ['/users/:id', 200, 1], [UNMATCHED, 404, 1], [UNMATCHED, 200, 1]);
});
