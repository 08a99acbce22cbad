// One service in each framework. `start` hands the app to `adopt` before it adds the routes:
// /users/:id answers, /broken/:id throws, and /slow/:id never answers.

import 'reflect-metadata';
import { createServer } from 'node:http';
import { createAdaptorServer } from '@hono/node-server';
import Router from '@koa/router';
import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import express5 from 'express';
import express4 from 'express4';
import fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { onTestFinished } from 'vitest';
import { serve } from '../instrument/loopback';

const ACTIONS = {
  users: () => 'hello',
  broken: () => JSON.parse('{'),
  slow: () => new Promise(() => {}),
};

const ROUTES = Object.entries(ACTIONS).map(([name, act]) => [`/${name}/:id`, act]);

const onExpress = (express) => (adopt) => {
  const app = express().set('env', 'test');
  adopt(app);
  for (const [path, act] of ROUTES) {
    app.get(path, (_, response) => void Promise.resolve(act()).then((body) => response.send(body)));
  }
  return serve(createServer(app));
};

function onFastify(adopt) {
  const app = fastify({ forceCloseConnections: true });
  onTestFinished(() => app.close());
  adopt(app);
  for (const [path, act] of ROUTES) app.get(path, async () => act());
  return app.listen({ host: '127.0.0.1', port: 0 });
}

function onKoa(adopt) {
  const app = Object.assign(new Koa(), { silent: true });
  adopt(app);
  const router = new Router();
  for (const [path, act] of ROUTES) router.get(path, async (ctx) => (ctx.body = await act()));
  return serve(createServer(app.use(router.routes()).callback()));
}

function onHono(adopt) {
  const app = new Hono().onError((_, c) => c.text('failed', 500));
  adopt(app);
  for (const [path, act] of ROUTES) app.get(path, async (c) => c.text(await act()));
  return serve(createAdaptorServer(app));
}

/** The decorators are called as a compiler would call them. */
export async function createNest(Adapter, configure = undefined) {
  class Service {}
  for (const [path, act] of ROUTES) {
    Service.prototype[path] = () => act();
    Get(path)(Service.prototype, path, Object.getOwnPropertyDescriptor(Service.prototype, path));
  }
  Controller()(Service);

  class Root {}
  Root.prototype.configure = configure;
  Module({ controllers: [Service] })(Root);

  const options = { logger: false, abortOnError: false, forceCloseConnections: true };
  const app = await NestFactory.create(Root, new Adapter(), options);
  onTestFinished(() => {
    app.getHttpServer().closeAllConnections();
    return app.close();
  });
  return app;
}

export async function listenNest(app) {
  await app.listen(0, '127.0.0.1');
  return app.getUrl();
}

const onNest = (Adapter) => async (adopt) => {
  const app = await createNest(Adapter);
  adopt(app);
  return listenNest(app);
};

function onNode(adopt) {
  const find = ({ url }) => ROUTES.find(([path]) => url.startsWith(path.replace(':id', '')));
  const server = createServer(async (request, response) => {
    try {
      const route = request.method === 'GET' && find(request);
      response.statusCode = route ? 200 : 404;
      response.end(route ? await route[1]() : '');
    } catch {
      response.writeHead(500).end();
    }
  });
  adopt(server, { route: (request) => find(request)?.[0] });
  return serve(server);
}

export const NEST_ADAPTERS = [
  ['Express', ExpressAdapter],
  ['Fastify', FastifyAdapter],
];

export const FRAMEWORKS = [
  ['Express 4', onExpress(express4)],
  ['Express 5', onExpress(express5)],
  ['Fastify', onFastify],
  ['Koa', onKoa],
  ['Hono', onHono],
  ...NEST_ADAPTERS.map(([name, Adapter]) => [`Nest on ${name}`, onNest(Adapter)]),
  ['node:http', onNode],
];
