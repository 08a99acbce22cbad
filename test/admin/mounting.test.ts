import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';
import Fastify from 'fastify';
import Koa from 'koa';
import { MetricRegistry } from 'shardmeter';
import { adminHandler, adminPlugin } from 'shardmeter/admin';
import { SharedHealthCheckRegistries } from 'shardmeter/health';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ask } from '../support/admin';

async function serve(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

/** Each has the admin routes under a prefix, and answers `mine` to everything else. */
const MOUNTS = {
  'node:http': (options, basePath) => {
    const admin = adminHandler({ ...options, basePath });
    return serve((request, response) => admin(request, response, () => response.end('mine')));
  },

  Express: (options, prefix) =>
    serve(
      express()
        .use(prefix || '/', adminHandler(options))
        .use((_, response) => response.send('mine')),
    ),

  Fastify: (options, prefix) => {
    const app = Fastify();
    onTestFinished(() => app.close());
    app.register(adminPlugin(options), { prefix });
    app.get('/*', async () => 'mine');
    return app.listen({ port: 0, host: '127.0.0.1' });
  },
};

describe.each(Object.keys(MOUNTS))('in %s', (framework) => {
  test.each(['', '/ops/admin'])('the routes answer under "%s", beside its own', async (prefix) => {
    const registry = new MetricRegistry();
    registry.counter('a/b').inc(3);
    SharedHealthCheckRegistries.getDefault().register('down', () => false);
    onTestFinished(() => SharedHealthCheckRegistries.clear());

    const origin = await MOUNTS[framework]({ registry }, prefix);
    const get = (path, headers = {}) => ask(origin + prefix + path, { headers });

    expect((await get('/metrics', { accept: 'text/plain' })).text).toMatch(/^a_b 3$/m);
    expect((await get('/metrics/a%2Fb')).json().counters).toEqual({ 'a/b': { count: 3 } });
    expect((await get('/healthcheck')).status).toBe(500);
    expect((await get('/threads')).text).toContain('main: running');
    expect((await get('/pprof?duration=20ms')).status).toBe(200);
    expect((await get('/metrics?pretty=x')).status).toBe(400);
    expect((await get('/ping', { host: 'other.test' })).status).toBe(403);
    expect((await get('/elsewhere', { host: 'other.test' })).text).toBe('mine');
    expect((await ask(`${origin}/ops/adminx/ping`)).text).toBe('mine');

    for (const menu of [origin + prefix, `${origin}${prefix}/`]) {
      const [, href] = /href="([^"]*ping)"/.exec((await ask(menu)).text);
      expect((await ask(new URL(href, menu))).text).toBe('pong\n');
    }
  });
});

test("Fastify's hooks apply to the routes", async () => {
  const app = Fastify();
  app.addHook('onSend', async (_, reply) => void reply.header('x-hook', 'ran'));
  app.register(adminPlugin(), { prefix: '/:tenant' });

  expect(await app.inject('/acme/ping')).toMatchObject({
    body: 'pong\n',
    headers: { 'x-hook': 'ran' },
  });
});

test('a function that is mounted without being called says so', async () => {
  const app = express().use(adminHandler);
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Express counts the parameters.
  app.use((error, request, response, next) => response.end(error.message));

  expect((await ask(await serve(app))).text).toContain('what adminHandler() returns');
  expect(() => adminPlugin(Fastify())).toThrow('what adminPlugin() returns');
});

test('a registry in place of the options is named as one', () => {
  expect(() => adminHandler(new MetricRegistry())).toThrow('not a registry. The keys are registry');
});

test("the handler refuses Koa's context, and works as its message says", async () => {
  const errors = [];
  const wrong = new Koa().use(adminHandler()).on('error', (error) => errors.push(error));
  expect((await ask(`${await serve(wrong.callback())}/ping`)).status).toBe(500);
  expect(errors).toMatchObject([
    { code: 'SHARDMETER_INVALID_OPTION', message: expect.stringContaining('ctx.req and ctx.res') },
  ]);

  const admin = adminHandler();
  const right = new Koa().use((ctx) => {
    ctx.respond = false;
    admin(ctx.req, ctx.res);
  });
  expect((await ask(`${await serve(right.callback())}/ping`)).text).toBe('pong\n');
});

test("the handler refuses Fastify's request, a Web request and nothing at all", async () => {
  const app = Fastify().get('/ping', adminHandler());
  expect((await app.inject('/ping')).body).toContain('register adminPlugin()');

  for (const args of [[new Request('http://localhost/ping')], []]) {
    expect(() => adminHandler()(...args)).toThrow("takes Node's request and response");
  }
});

test('a hook that throws while the answer is sent costs only that request', async () => {
  const admin = adminHandler();
  const origin = await serve((request, response) => {
    response.writeHead = () => {
      throw new Error('a broken hook');
    };
    admin(request, response);
  });

  const warned = once(process, 'warning');
  await expect(ask(`${origin}/ping`)).rejects.toThrow('socket hang up');
  expect((await warned)[0].message).toContain('a broken hook');
});

test('without the dashboard the root path stays with the application', async () => {
  const viaExpress = express()
    .use(adminHandler({ dashboard: false }))
    .get('/', (_, response) => response.end('mine'));
  const origin = await serve(viaExpress);
  expect((await ask(`${origin}/?data=overview`)).text).toBe('mine');
  expect((await ask(`${origin}/ping`)).text).toBe('pong\n');

  const viaFastify = Fastify().get('/', async () => 'mine');
  viaFastify.register(adminPlugin({ dashboard: false }));
  expect((await viaFastify.inject('/')).body).toBe('mine');
  expect((await viaFastify.inject('/ping')).body).toBe('pong\n');
});
