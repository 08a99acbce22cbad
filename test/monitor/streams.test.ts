import 'reflect-metadata';
import { once } from 'node:events';
import { createServer, ServerResponse } from 'node:http';
import http2 from 'node:http2';
import { PassThrough, Readable } from 'node:stream';
import { createAdaptorServer } from '@hono/node-server';
import Router from '@koa/router';
import { Controller, Module, Sse } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import express5 from 'express';
import express4 from 'express4';
import fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { fromEvent, map, startWith, takeUntil } from 'rxjs';
import { ManualClock, MetricRegistry } from 'shardmeter';
import { instrumentServer } from 'shardmeter/http';
import { monitor } from 'shardmeter/monitor';
import { describe, expect, it, onTestFinished } from 'vitest';
import { serve } from '../instrument/loopback';
import { ACTIVE, expectRequests, expectTrouble } from '../instrument/requests';
import { during, expectSamples, freshRegistry, scrape } from '../instrument/scrape';
import { captureWarnings } from '../support/checks';
import { listenNest, NEST_ADAPTERS } from './frameworks';

const TYPE = 'text/event-stream';
const ROUTE = '/events/:id';
const OPEN = `http_server_active_streams{route="${ROUTE}"}`;

// In each of these, `adopt` gets the app, and `open()` gives the Node stream of a response's events.

const onExpress = (express) => (adopt, open) => {
  const app = adopt(express());
  return serve(createServer(app.get(ROUTE, (_, response) => open().pipe(response.type(TYPE)))));
};

function onFastify(adopt, open) {
  const app = adopt(fastify({ forceCloseConnections: true }));
  onTestFinished(() => app.close());
  app.get(ROUTE, (_, reply) => reply.type(TYPE).send(open()));
  return app.listen({ host: '127.0.0.1', port: 0 });
}

function onKoa(adopt, open) {
  const app = adopt(Object.assign(new Koa(), { silent: true }));
  const router = new Router().get(ROUTE, (ctx) => Object.assign(ctx, { type: TYPE, body: open() }));
  return serve(createServer(app.use(router.routes()).callback()));
}

const honoApp = (adopt, open) =>
  adopt(new Hono()).get(ROUTE, (c) =>
    c.body(Readable.toWeb(open()), 200, { 'Content-Type': TYPE }),
  );

const onNest = (Adapter) => async (adopt, open) => {
  class Service {
    events() {
      const source = open().resume();
      const events = fromEvent(source, 'data').pipe(startWith('first'), map(String));
      return events.pipe(takeUntil(fromEvent(source, 'end')));
    }
  }
  const { prototype } = Service;
  Sse(ROUTE)(prototype, 'events', Object.getOwnPropertyDescriptor(prototype, 'events'));
  Controller()(Service);

  class Root {}
  Module({ controllers: [Service] })(Root);
  const options = { logger: false, forceCloseConnections: true };
  const app = adopt(await NestFactory.create(Root, new Adapter(), options));
  onTestFinished(() => (app.getHttpServer().closeAllConnections(), app.close()));
  return listenNest(app);
};

const onNode = (adopt, open) => {
  const server = createServer((_, response) => {
    open().pipe(response.writeHead(200, { 'Content-Type': `${TYPE}; charset=utf-8` }));
  });
  return serve(adopt(server, { route: () => ROUTE }));
};

const overFetch = (start) => async (adopt, open) => {
  const url = await start(adopt, open);
  return (path) => fetch(url + path);
};

describe.each([
  ['Express 4', overFetch(onExpress(express4))],
  ['Express 5', overFetch(onExpress(express5))],
  ['Fastify', overFetch(onFastify)],
  ['Koa', overFetch(onKoa)],
  ['Hono', overFetch((adopt, open) => serve(createAdaptorServer(honoApp(adopt, open))))],
  ['Hono without Node', (adopt, open) => honoApp(adopt, open).request],
  ...NEST_ADAPTERS.map(([name, Adapter]) => [`Nest on ${name}`, overFetch(onNest(Adapter))]),
  ['node:http', overFetch(onNode)],
])('server-sent events on %s', (_, start) => {
  it('are a request up to the head, and then a stream until either side leaves', async () => {
    const warnings = captureWarnings();
    const clock = new ManualClock();
    const registry = new MetricRegistry({ clock });
    const sources = [];

    const request = await start(
      (app, own) => (during(monitor(app, { registry, runtime: false, ...own })), app),
      () => {
        clock.advance(1, 'seconds');
        const source = new PassThrough();
        source.write('data: first\n\n');
        sources.push(source);
        return source;
      },
    );
    async function connect() {
      const response = await request('/events/7');
      const reader = response.body.getReader();
      expect(response.headers.get('content-type')).toContain(TYPE);
      expect((await reader.read()).done).toBe(false);
      return reader;
    }

    const [leaving, staying] = [await connect(), await connect()];
    await expectSamples(registry, { [OPEN]: 2, [ACTIVE]: 0 });

    clock.advance(40, 'seconds');
    await leaving.cancel();
    await expectSamples(registry, { [OPEN]: 1 });
    sources[1].end();
    while (!(await staying.read()).done);

    await expectSamples(registry, {
      [OPEN]: 0,
      [`http_server_streams_seconds_count{route="${ROUTE}"}`]: 2,
      [`http_server_streams_seconds_sum{route="${ROUTE}"}`]: 41 + 40,
      [`http_server_requests_seconds_sum{method="GET",route="${ROUTE}",status="200"}`]: 2,
    });
    await expectRequests(registry, [ROUTE, 200, 2]);
    await expectTrouble(registry, {});
    expect(await warnings()).toEqual([]);
  });
});

describe('server-sent events', () => {
  const flushing = (type) => (_, response) => {
    response.setHeader('content-type', type);
    response.flushHeaders();
  };

  it('are found over HTTP/2, and in every registry under its names', async () => {
    const [registry, other] = [freshRegistry(), freshRegistry()];
    const server = http2.createServer(flushing(TYPE));
    during(instrumentServer(server, { registry, route: () => ROUTE }));
    during(monitor(server, { registry: other, runtime: false, names: 'opentelemetry' }));
    const session = http2.connect(await serve(server));
    onTestFinished(() => session.destroy());

    const stream = session.request();
    await once(stream, 'response');
    await expectSamples(registry, { [OPEN]: 1 });
    await expectSamples(other, { 'http_server_active_streams{http_route=""}': 1 });

    stream.close(http2.constants.NGHTTP2_CANCEL);
    await expectSamples(registry, { [OPEN]: 0 });
    await expectRequests(registry, [ROUTE, 200, 1]);
    await expectTrouble(registry, {});
  });

  it('are counted to their end after stop(), which takes the hooks off Node', async () => {
    const registry = freshRegistry();
    const server = createServer(flushing(TYPE));
    const instrumentation = during(instrumentServer(server, { registry, route: () => ROUTE }));
    const [[, { write }], response] = await Promise.all([
      once(server, 'request'),
      fetch(await serve(server)),
    ]);

    instrumentation.stop();
    expect(ServerResponse.prototype.write).not.toBe(write);
    expect(Object.hasOwn(ServerResponse.prototype, 'write')).toBe(false);
    await response.body.cancel();
    await expectSamples(registry, { [OPEN]: 0 });
  });

  it('are not a download, which is aborted if its client leaves', async () => {
    const registry = freshRegistry();
    const server = createServer(flushing('text/event-streams'));
    during(instrumentServer(server, { registry, route: () => ROUTE }));

    await (await fetch(await serve(server))).body.cancel();
    await expectRequests(registry, [ROUTE, 'aborted', 1]);
    expect(Object.keys(await scrape(registry)).join()).not.toContain('streams');
  });
});
