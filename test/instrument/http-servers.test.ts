import { once } from 'node:events';
import { createServer } from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { createServer as createTcpServer } from 'node:net';
import express5 from 'express';
import express4 from 'express4';
import fastify from 'fastify';
import { ManualClock, MetricRegistry, NoopMetricRegistry } from 'shardmeter';
import { instrumentExpress, instrumentFastify, instrumentServer } from 'shardmeter/http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { captureWarnings, expectError } from '../support/checks';
import { startWorker } from '../support/workers';
import { rawGet, sendRaw, serve, visit } from './loopback';
import { ACTIVE, expectRequests, expectTrouble, hello, UNMATCHED } from './requests';
import { eventually, expectSamples, freshRegistry, scrape } from './scrape';

async function measured(server, options = {}) {
  const registry = options.registry ?? freshRegistry();
  const instrumentation = instrumentServer(server, { ...options, registry });
  return { server, registry, instrumentation, url: await serve(server) };
}

describe('instrumentServer', () => {
  it("times requests by method, route and status, on the registry's clock", async () => {
    const clock = new ManualClock();
    const server = createServer((request, response) => {
      clock.advance(250, 'milliseconds');
      response.writeHead(request.method === 'POST' ? 503 : 200).end();
    });
    const options = { registry: new MetricRegistry({ clock }), route: () => '/', buckets: [0.2] };
    const { registry, url } = await measured(server, options);

    await visit(url, '/', '/?page=2');
    await fetch(url, { method: 'POST' });

    await expectRequests(registry, ['/', 200, 2], ['/', 503, 1, 'POST']);
    await expectTrouble(registry, { errors: 1 });
    await expectSamples(registry, {
      'http_server_requests_seconds_sum{method="GET",route="/",status="200"}': 0.5,
      'http_server_requests_seconds_bucket{method="GET",route="/",status="200",le="0.2"}': 0,
    });
  });

  it('keeps one series for 5,000 unknown paths, and one for a template', async () => {
    const route = ({ url }) => (url.startsWith('/users/') ? '/users/:id' : undefined);
    const { registry, url } = await measured(createServer(hello), { route });

    const pairs = Array.from({ length: 5000 }, (_, n) => rawGet(`/${n}`) + rawGet(`/users/${n}`));
    sendRaw(url, pairs.join('')).resume();

    await expectRequests(registry, [UNMATCHED, 200, 5000], ['/users/:id', 200, 5000]);
    await expectTrouble(registry, {});
  });

  it('counts a response that closes its connection as delivered', async () => {
    const { registry, url } = await measured(createServer(hello));
    sendRaw(url, 'GET / HTTP/1.0\r\n\r\n').resume();
    await expectRequests(registry, [UNMATCHED, 200, 1]);
  });

  it('counts on after its series were removed, and serves into a no-op registry', async () => {
    const { server, registry, url } = await measured(createServer(hello));
    instrumentServer(server, { registry: new NoopMetricRegistry() });
    await visit(url, '/', '/');
    await expectRequests(registry, [UNMATCHED, 200, 2]);

    registry.removeMatching(({ key }) => key === 'http.server.requests');
    await visit(url, '/');
    await expectRequests(registry, [UNMATCHED, 200, 1]);
  });

  it('measures HTTPS', async () => {
    // A key that both sides have needs no certificate.
    const psk = Buffer.alloc(32, 7);
    const tls = { ciphers: 'PSK+HIGH', maxVersion: 'TLSv1.2' };
    const server = https.createServer({ ...tls, pskCallback: () => psk }, hello);
    const { registry, url } = await measured(server);

    const request = https.get(url.replace('http', 'https'), {
      ...tls,
      agent: false,
      pskCallback: () => ({ psk, identity: 'test' }),
      checkServerIdentity: () => undefined,
    });
    request.on('response', (response) => response.resume());
    await expectRequests(registry, [UNMATCHED, 200, 1]);
  });

  it('counts dropped requests once, as aborted, pipelined ones too', async () => {
    const responses = [];
    const { registry, url } = await measured(createServer((_, late) => responses.push(late)));
    const socket = sendRaw(url, rawGet('/').repeat(3));
    await expectSamples(registry, { [ACTIVE]: 3 });

    socket.destroy();
    await expectTrouble(registry, { aborts: 3 });
    for (const response of responses) response.end('too late');
    await expectRequests(registry, [UNMATCHED, 'aborted', 3]);
  });

  it('counts a download that the client breaks off as aborted', async () => {
    const server = createServer((_, response) => response.end(Buffer.alloc(64e6)));
    const { registry, url } = await measured(server);

    const socket = sendRaw(url, rawGet('/'));
    await once(socket, 'readable');
    socket.destroy();
    await expectRequests(registry, [UNMATCHED, 'aborted', 1]);
  });

  it('counts an idle timeout, and leaves it to Node to close the socket', async () => {
    const server = createServer(({ socket }) => socket.setTimeout(20));
    const { registry, url } = await measured(server);

    await once(sendRaw(url, rawGet('/')).resume(), 'close');
    await expectRequests(registry, [UNMATCHED, 'timeout', 1]);
    await expectTrouble(registry, { timeouts: 1 });
  });

  it('keeps the status of a timeout that the handler answers', async () => {
    const server = createServer((_, late) => late.setTimeout(20, () => late.writeHead(503).end()));
    const { registry, url } = await measured(server);

    await visit(url, '/');
    await expectRequests(registry, [UNMATCHED, 503, 1]);
    await expectTrouble(registry, { timeouts: 1, errors: 1 });
  });

  it('counts a body that takes longer than requestTimeout as a timeout', async () => {
    const server = createServer({ connectionsCheckingInterval: 20 }, () => {
      server.headersTimeout = server.requestTimeout = 1;
    });
    const { registry, url } = await measured(server);

    sendRaw(url, 'PUT / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\nhalf');
    await expectRequests(registry, [UNMATCHED, 'timeout', 1, 'PUT']);
  });

  it('measures HTTP/2, with its resets and its free choice of methods', async () => {
    const server = http2.createServer((request, response) => {
      if (request.url === '/') response.end('hello');
    });
    const { registry, url } = await measured(server);
    const session = http2.connect(url);
    onTestFinished(() => session.destroy());

    await once(session.request({ ':path': '/', ':method': 'BREW' }).end().resume(), 'close');
    const waiting = session.request({ ':path': '/never' });
    await once(server, 'request');
    waiting.close(http2.constants.NGHTTP2_CANCEL);

    await expectRequests(registry, [UNMATCHED, 200, 1, '(other)'], [UNMATCHED, 'aborted', 1]);
  });

  it('ends an HTTP/2 HEAD with its stream, whether or not the handler ends it', async () => {
    const server = http2.createServer(({ url }, response) => {
      if (url === '/ended') response.end();
      if (url === '/headers') response.writeHead(204);
    });
    const { registry, url } = await measured(server, { route: ({ url }) => url });
    const session = http2.connect(url).on('error', () => {});
    const head = (path) => session.request({ ':path': path, ':method': 'HEAD' });

    await once(head('/ended').resume(), 'close');
    await once(head('/headers').resume(), 'close');
    for (const code of ['CANCEL', 'NO_ERROR']) {
      const waiting = head('/cancelled');
      await once(server, 'request');
      waiting.close(http2.constants[`NGHTTP2_${code}`]);
    }
    head('/dropped');
    await once(server, 'request');
    session.destroy();

    await expectRequests(
      registry,
      ['/ended', 200, 1, 'HEAD'],
      ['/headers', 204, 1, 'HEAD'],
      ['/cancelled', 'aborted', 2, 'HEAD'],
      ['/dropped', 'aborted', 1, 'HEAD'],
    );
    await expectTrouble(registry, { aborts: 3 });
  });

  it('says once that it cannot measure an HTTP/2 server that uses only streams', async () => {
    const warnings = captureWarnings();
    const server = http2.createServer();
    const { url } = await measured(server);
    server.on('stream', (stream) => stream.respond({}, { endStream: true }));

    const session = http2.connect(url);
    onTestFinished(() => session.destroy());
    for (let n = 0; n < 2; n++) await once(session.request().resume(), 'close');

    expect(await warnings()).toMatchObject([
      { code: 'SHARDMETER_UNMEASURED', message: expect.stringContaining("Handle 'request'") },
    ]);
  });

  it('says that a TCP server has no requests', async () => {
    const warnings = captureWarnings();
    instrumentServer(createTcpServer(), { registry: freshRegistry() });
    expect(await warnings()).toMatchObject([{ code: 'SHARDMETER_UNMEASURED' }]);
  });

  it('does not take the promise of an async callback for its answer', async () => {
    const warnings = captureWarnings();
    const ignore = async () => JSON.parse('{');
    const { registry, url } = await measured(createServer(hello), { ignore });

    await visit(url, '/', '/');
    await expectRequests(registry, [UNMATCHED, 200, 2]);
    expect(await warnings()).toMatchObject([{ message: expect.stringContaining('not async') }]);
  });

  it('forgets the active requests of a terminated worker', async () => {
    const registry = freshRegistry();
    const { result, terminate } = startWorker(
      async ({ MetricRegistry }, { handle, url }) => {
        const server = (await import('node:http')).createServer(() => {});
        (await import(url)).instrumentServer(server, { registry: MetricRegistry.attach(handle) });
        await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
        return `http://127.0.0.1:${server.address().port}`;
      },
      { handle: registry.share(), url: new URL('../../dist/esm/http.js', import.meta.url).href },
    );
    await measured(createServer(hello), { registry });

    sendRaw(await result, rawGet('/'));
    await expectSamples(registry, { [ACTIVE]: 1 });
    await terminate();
    await expectSamples(registry, { [ACTIVE]: 0 });
  });

  it('counts once in each registry, and no more once stopped', async () => {
    const { server, registry, url } = await measured(createServer(hello));
    const other = freshRegistry();
    const again = instrumentServer(server, { registry, ignore: ({ url }) => url === '/ping' });
    const second = instrumentServer(server, { registry: other });

    await visit(url, '/', '/ping');
    again.stop();
    await visit(url, '/');
    second[Symbol.dispose]();
    expect(await visit(url, '/')).toEqual([200]);

    await expectRequests(registry, [UNMATCHED, 200, 1]);
    await expectRequests(other, [UNMATCHED, 200, 3]);
  });

  it('leaves the server as it found it', () => {
    const server = createServer(hello);
    instrumentServer(server, { registry: freshRegistry() }).stop();
    expect(Object.hasOwn(server, 'emit')).toBe(false);
  });

  it('serves on when a callback throws, and warns once', async () => {
    const warnings = captureWarnings();
    const route = () => JSON.parse('{');
    const { registry, url } = await measured(createServer(hello), { route });

    expect(await visit(url, '/', '/')).toEqual([200, 200]);
    await expectRequests(registry, [UNMATCHED, 200, 2]);
    expect(await warnings()).toMatchObject([{ code: 'SHARDMETER_INSTRUMENT_FAILED' }]);
  });

  it('names what is wrong with its arguments', () => {
    expectError(() => instrumentServer(express5()), 'INVALID_OPTION', 'instrumentExpress');
    expectError(() => instrumentServer(createServer(), { rout: 1 }), 'INVALID_OPTION', '"rout"');
    expectError(() => instrumentServer(createServer(), { route: '/' }), 'INVALID_OPTION', 'route');
    expectError(() => instrumentExpress(createServer()), 'INVALID_OPTION', 'express()');
    expectError(() => instrumentFastify(createServer()), 'INVALID_OPTION', 'fastify()');
  });
});

describe.each([
  ['4', express4],
  ['5', express5],
])('instrumentExpress on Express %s', (_, express) => {
  async function measuredApp(build) {
    const registry = freshRegistry();
    const app = express();
    build(app);
    const instrumentation = instrumentExpress(app, { registry });
    const server = createServer(app);
    return { registry, instrumentation, server, url: await serve(server) };
  }

  const posts = () =>
    express
      .Router()
      .get('/', hello)
      .get('/:post', hello)
      .get('/:post/broken', () => JSON.parse('{'));

  it('tags with templates, never with the values in a mount path', async () => {
    const { registry, url } = await measuredApp((app) => {
      const router = posts();
      app.get('/users/:id', (request, response) => response.send(request.route.path));
      app.use('/users/:id/posts', router);
      app.use('/api', express.Router().use('/v:version', router));
    });

    await visit(url, '/users/1/posts/2', '/USERS/posts/Posts/3?x=1', '/users/a%2Fb/posts/4');
    await visit(url, '/users/1/posts', '/api/v2/7', '/nothing/1', '/nothing/2');
    expect(await (await fetch(`${url}/users/7`)).text()).toBe('/users/:id');

    await expectRequests(
      registry,
      ['/users/:id', 200, 1],
      ['/users/:id/posts', 200, 1],
      ['/users/:id/posts/:post', 200, 3],
      ['/api/v:version/:post', 200, 1],
      [UNMATCHED, 404, 2],
    );
  });

  it('keeps the whole template of a route that throws, in a mounted app', async () => {
    const { registry, url } = await measuredApp((app) => {
      app.use('/tenants/:tenant', express().use('/posts', posts()));
    });

    expect(await visit(url, '/tenants/acme/posts/1/broken')).toEqual([500]);
    await expectRequests(registry, ['/tenants/:tenant/posts/:post/broken', 500, 1]);
    await expectTrouble(registry, { errors: 1 });
  });

  it('bounds the series under a regular expression and under a hidden router', async () => {
    const { registry, url } = await measuredApp((app) => {
      const hidden = posts();
      app.use('/hidden/:id', (...args) => hidden(...args));
      app.use(/^\/r\d+/, posts());
    });

    for (let n = 0; n < 30; n++) await visit(url, `/r${n}/1`, `/hidden/${n}/1`);
    const counts = Object.values(await scrape(registry, 'http_server_requests_seconds_count'));
    expect(counts.length).toBeLessThan(10);
    expect(counts.reduce((sum, count) => sum + count)).toBe(60);
  });

  it('counts an abort under its route, once, though the server is measured too', async () => {
    const { registry, server, url } = await measuredApp((app) => app.get('/slow/:id', () => {}));
    instrumentServer(server, { registry });

    const socket = sendRaw(url, rawGet('/slow/1'));
    await expectSamples(registry, { [ACTIVE]: 1 });
    socket.destroy();
    await expectRequests(registry, ['/slow/:id', 'aborted', 1]);
  });

  it('serves on, unmeasured, once stopped', async () => {
    const { registry, instrumentation, url } = await measuredApp((app) => app.get('/', hello));
    instrumentation.stop();

    expect(await visit(url, '/')).toEqual([200]);
    await expectRequests(registry);
  });
});

describe('instrumentFastify', () => {
  async function measuredApp(options = {}) {
    const registry = freshRegistry();
    const app = fastify({ forceCloseConnections: true, ...options });
    onTestFinished(() => app.close());

    app.addHook('onRequest', async (request, reply) => {
      if (request.query.anonymous) return reply.code(401).send();
    });
    app.get('/slow', () => new Promise(() => {}));
    await app.register(
      async (users) => {
        users.get('/:id', async ({ params }) => params);
        users.get('/:id/broken', async () => JSON.parse('{'));
      },
      { prefix: '/users' },
    );

    const instrumentation = instrumentFastify(app, { registry });
    return {
      app,
      registry,
      instrumentation,
      url: await app.listen({ host: '127.0.0.1', port: 0 }),
    };
  }

  it('tags with templates, whoever answers', async () => {
    const { registry, url } = await measuredApp();

    await visit(
      url,
      '/users/1',
      '/users/2?anonymous=1',
      '/users/3/broken',
      '/a',
      '/b',
      '/users/%zz',
    );
    expect(await (await fetch(`${url}/users/4`)).json()).toEqual({ id: '4' });

    await expectRequests(
      registry,
      ['/users/:id', 200, 2],
      ['/users/:id', 401, 1],
      ['/users/:id/broken', 500, 1],
      [UNMATCHED, 404, 2],
      [UNMATCHED, 400, 1],
    );
    await expectTrouble(registry, { errors: 1 });
  });

  it('counts aborts and timeouts under their route', async () => {
    const { app, registry, url } = await measuredApp();
    const socket = sendRaw(url, rawGet('/slow'));
    await eventually(async () => expect((await scrape(registry))[ACTIVE]).toBe(1));
    socket.destroy();

    app.server.on('request', (request) => request.socket.setTimeout(20));
    sendRaw(url, rawGet('/slow'));
    await expectRequests(registry, ['/slow', 'aborted', 1], ['/slow', 'timeout', 1]);
  });

  it('measures injected requests, until it is stopped', async () => {
    const { app, registry, instrumentation, url } = await measuredApp();

    await app.inject('/users/1');
    instrumentation.stop();
    expect(await visit(url, '/users/2')).toEqual([200]);
    await expectRequests(registry, ['/users/:id', 200, 1]);
  });

  it('says once that it is no plugin', async () => {
    const warnings = captureWarnings();
    const app = fastify();
    app.register(instrumentFastify, { registry: freshRegistry() });
    app.get('/', async () => 'hello');

    expect((await app.inject('/')).body).toBe('hello');
    expect(await warnings()).toMatchObject([
      { code: 'SHARDMETER_UNMEASURED', message: expect.stringContaining('instrumentFastify(app)') },
    ]);
  });

  it('says so when the app has started already', async () => {
    const { app, registry } = await measuredApp();
    expectError(() => instrumentFastify(app, { registry }), 'INVALID_OPTION', 'before it starts');
  });
});
