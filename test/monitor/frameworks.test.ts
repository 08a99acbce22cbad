import { once } from 'node:events';
import { createServer } from 'node:http';
import http2 from 'node:http2';
import { createServer as createTcpServer } from 'node:net';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import express from 'express';
import fastify from 'fastify';
import { monitor } from 'shardmeter/monitor';
import { describe, expect, it, onTestFinished } from 'vitest';
import { rawGet, sendRaw, serve, visit } from '../instrument/loopback';
import { ACTIVE, expectRequests, expectTrouble, hello, UNMATCHED } from '../instrument/requests';
import { during, expectCounts, expectSamples, freshRegistry } from '../instrument/scrape';
import { captureWarnings, expectError } from '../support/checks';
import { createNest, FRAMEWORKS, listenNest, NEST_ADAPTERS } from './frameworks';

describe.each(FRAMEWORKS)('monitor on %s', (_, start) => {
  async function monitored(options = {}) {
    const registry = freshRegistry();
    let instrumentation;
    const url = await start((app, own) => {
      instrumentation = during(monitor(app, { registry, runtime: false, ...own, ...options }));
    });
    return { registry, instrumentation, url };
  }

  it('counts templates, 404s, errors and aborts', async () => {
    const warnings = captureWarnings();
    const { registry, url } = await monitored();

    const paths = ['/users/1', '/users/2?page=3', '/broken/1', '/', '/nothing/1'];
    expect(await visit(url, ...paths)).toEqual([200, 200, 500, 404, 404]);
    await expectTrouble(registry, { errors: 1 });

    const socket = sendRaw(url, rawGet('/slow/1'));
    await expectSamples(registry, { [ACTIVE]: 1 });
    socket.destroy();

    await expectRequests(
      registry,
      ['/users/:id', 200, 2],
      ['/broken/:id', 500, 1],
      ['/slow/:id', 'aborted', 1],
      [UNMATCHED, 404, 2],
    );
    await expectTrouble(registry, { errors: 1, aborts: 1 });
    expect(await warnings()).toEqual([]);
  });

  it('answers the scrape with a histogram as text, and does not count it', async () => {
    const { registry, url } = await monitored({ runtime: undefined });
    await visit(url, '/users/1', '/metrics?x=1');
    const head = await fetch(`${url}/metrics`, { method: 'HEAD' });
    expect([head.status, await head.text()]).toEqual([200, '']);
    await expectRequests(registry, ['/users/:id', 200, 1]);

    const response = await fetch(`${url}/metrics`);
    const text = await response.text();
    expect(response.headers.get('content-type')).toBe('text/plain; version=0.0.4; charset=utf-8');
    expect(text).toContain('# TYPE http_server_requests_seconds histogram\n');
    expect(text).toContain('_bucket{method="GET",route="/users/:id",status="200",le="+Inf"} 1\n');
    expect(text).toContain(`\n${ACTIVE} 0\n`);
    expect(text).toContain('\nnodejs_heap_used_bytes{thread="0"} ');
  });

  it('takes over no other path or method', async () => {
    const { registry, url } = await monitored();

    const paths = ['/metrics/', '/metrics/x', '/metricsx', '/healthcheck', '/threads'];
    expect(await visit(url, ...paths)).toEqual(paths.map(() => 404));
    expect((await fetch(`${url}/metrics`, { method: 'POST' })).status).toBe(404);
    await expectRequests(registry, [UNMATCHED, 404, 5], [UNMATCHED, 404, 1, 'POST']);
  });

  it('takes a path, a token, tags of the request, and what to ignore', async () => {
    const header = ({ headers }, name) => headers.get?.(name) ?? headers[name];
    const { registry, url } = await monitored({
      path: '/internal/prom',
      token: 'secret',
      requestTags: { tenant: (request) => header(request, 'tenant') },
      ignore: (request) => request.url.endsWith('/ping'),
    });

    const headers = { authorization: 'Bearer secret', tenant: 'acme' };
    expect((await fetch(`${url}/internal/prom`, { headers })).status).toBe(200);
    expect(await visit(url, '/internal/prom', '/users/ping', '/metrics')).toEqual([401, 200, 404]);
    await fetch(`${url}/users/1`, { headers });

    await expectCounts(registry, 'http_server_requests', {
      'method="GET",route="/users/:id",status="200",tenant="acme"': 1,
      'method="GET",route="(unmatched)",status="404",tenant=""': 1,
    });
  });

  it('leaves the app to itself once stopped', async () => {
    const { registry, instrumentation, url } = await monitored({ runtime: true });
    instrumentation.stop();

    expect(await visit(url, '/users/1', '/metrics')).toEqual([200, 404]);
    await expectRequests(registry);
    expect(registry.getNames().filter((name) => !name.startsWith('http.'))).toEqual([]);
  });
});

it.each(NEST_ADAPTERS)('Nest on %s may have a prefix and middleware', async (_, Adapter) => {
  const pass = (request, response, next) => next();
  const app = await createNest(Adapter, (consumer) => consumer.apply(pass).forRoutes('{*any}'));
  const registry = freshRegistry();
  during(monitor(app.setGlobalPrefix('api'), { registry, runtime: false }));

  const url = await listenNest(app);
  expect(await visit(url, '/api/users/1', '/api/nothing', '/metrics')).toEqual([200, 404, 200]);
  await expectRequests(registry, ['/api/users/:id', 200, 1], [UNMATCHED, 404, 1]);
});

it('measures the Express app of a server by its templates', async () => {
  const registry = freshRegistry();
  const server = createServer(express().get('/users/:id', hello));
  during(monitor(server, { registry, runtime: false }));

  expect(await visit(await serve(server), '/users/1', '/metrics')).toEqual([200, 200]);
  await expectRequests(registry, ['/users/:id', 200, 1]);
});

it('answers over HTTP/2', async () => {
  const server = http2.createServer(hello);
  during(monitor(server, { registry: freshRegistry(), runtime: false }));
  const session = http2.connect(await serve(server));
  onTestFinished(() => session.destroy());

  await once(session.request().resume(), 'close');
  const text = (await session.request({ ':path': '/metrics' }).toArray()).join('');
  expect(text).toContain('_count{method="GET",route="(unmatched)",status="200"} 1\n');
});

it("answers Fastify's inject, ahead of later hooks, and hands its request to requestTags", async () => {
  const registry = freshRegistry();
  const app = fastify();
  const requestTags = { user: (_, request) => request.query.user };
  during(monitor(app, { registry, requestTags, runtime: false }));
  app.addHook('onRequest', async (_, reply) => reply.code(401).send());
  app.get('/:slug', async () => 'hello');

  await app.inject('/a?user=ann');
  await expectSamples(registry, { [ACTIVE]: 0 });
  expect((await app.inject('/metrics')).body).toContain('route="/:slug",status="401",user="ann"}');
});

it('finds the route where the hook of a Fastify plugin, which loads later, answers first', async () => {
  const registry = freshRegistry();
  const app = fastify().register(async (plugin) => {
    plugin.addHook('onRequest', async (_, reply) => reply.code(401).send());
    plugin.get('/users/:id', async () => 'hello');
  });
  during(monitor(app, { registry, runtime: false }));

  await app.inject('/users/1');
  await expectRequests(registry, ['/users/:id', 401, 1]);
});

describe('monitor says what to do', () => {
  const refuses = (app, advice) =>
    expectError(() => monitor(app, { registry: freshRegistry() }), 'INVALID_OPTION', advice);

  it('with what it cannot measure', async () => {
    refuses(undefined, 'Express, Fastify, Koa, Hono or Nest');
    refuses(express, 'give its node:http server');
    refuses(express.Router(), 'the app that it is mounted in');
    refuses(Promise.resolve(), 'Await it');
    refuses(freshRegistry(), 'monitor(app, { registry })');
    refuses(createTcpServer(), 'Give the HTTP server');
    refuses(
      http2.createServer().on('stream', () => {}),
      "Handle 'request' events",
    );
    refuses(new FastifyAdapter(), 'Give the application');
    refuses(await NestFactory.createApplicationContext(class {}, { logger: false }), 'AdminServer');
  });

  it('when it is mounted in place of called', async () => {
    await expect(fastify().register(monitor).ready()).rejects.toThrow('Call monitor(app)');

    const app = express().set('env', 'test').use(monitor);
    const response = await fetch(await serve(createServer(app)));
    expect(await response.text()).toContain('in place of app.use(monitor)');
  });

  it('when Fastify has started, and leaves nothing running', async () => {
    const registry = freshRegistry();
    const app = await fastify().ready();
    expectError(() => monitor(app, { registry }), 'INVALID_OPTION', 'above listen()');
    expect(registry.getNames().filter((name) => !name.startsWith('http.'))).toEqual([]);

    const nest = await createNest(FastifyAdapter);
    await listenNest(nest);
    refuses(nest, 'above listen()');
  });
});
