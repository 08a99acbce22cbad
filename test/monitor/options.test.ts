import { createServer } from 'node:http';
import { gunzipSync } from 'node:zlib';
import express from 'express';
import { ManualClock, metrics, MetricRegistry } from 'shardmeter';
import { metricsHandler, monitor } from 'shardmeter/monitor';
import { CONTENT_TYPES, renderPrometheus } from 'shardmeter/prometheus';
import { describe, expect, it } from 'vitest';
import { rawGet, sendRaw, serve, visit } from '../instrument/loopback';
import { expectRequests, expectTrouble, hello, UNMATCHED } from '../instrument/requests';
import {
  during,
  eventually,
  expectCounts,
  expectSamples,
  freshRegistry,
  scrape,
} from '../instrument/scrape';
import { captureWarnings, expectError } from '../support/checks';

async function monitored({ clock = undefined, ...options } = {}) {
  const { registry = freshRegistry() } = options;
  const app = express();
  during(monitor(app, { runtime: false, ...options, registry }));

  app.get('/users/:id', hello).get('/slow', () => {});
  app.get('/status/:code', ({ params }, response) => response.sendStatus(Number(params.code)));
  app.get('/wait/:millis', ({ params }, response) => {
    clock.advance(Number(params.millis), 'ms');
    response.end();
  });
  return { app, registry, url: await serve(createServer(app)) };
}

async function boundsIn(registry) {
  const names = Object.keys(await scrape(registry, 'http_server_requests_seconds_bucket'));
  return names.map((name) => /le="(.*)"/.exec(name)[1]).join(' ');
}

describe('monitor', () => {
  it('needs no option', async () => {
    const app = express();
    during(monitor(app));
    metrics.counter('orders').inc(3);

    const text = await (await fetch(`${await serve(createServer(app))}/metrics`)).text();
    expect(text).toMatch(/^orders 3$/m);
    expect(text).toMatch(/^process_cpu_seconds_total /m);
  });

  it("has OpenTelemetry's bounds, unless it is given others", async () => {
    const [usual, own] = [await monitored(), await monitored({ buckets: [1, 2] })];
    await Promise.all([visit(usual.url, '/'), visit(own.url, '/')]);
    await Promise.all([usual, own].map((it) => expectRequests(it.registry, [UNMATCHED, 404, 1])));

    expect(await boundsIn(usual.registry)).toBe(
      '0.005 0.01 0.025 0.05 0.075 0.1 0.25 0.5 0.75 1 2.5 5 7.5 10 +Inf',
    );
    expect(await boundsIn(own.registry)).toBe('1 2 +Inf');
  });

  it('puts tags on the requests and the runtime, and takes route and maxSeries', async () => {
    captureWarnings();
    const { registry, url } = await monitored({
      runtime: true,
      tags: { app: 'shop' },
      route: ({ url }) => (url === '/old' ? '/legacy' : undefined),
      maxSeries: 1,
    });

    await visit(url, '/old', '/users/1');
    await expectCounts(registry, 'http_server_requests', {
      'app="shop",method="GET",route="/legacy",status="404"': 1,
      'app="shop",method="(overflow)",route="(overflow)",status="(overflow)"': 1,
    });
    expect(registry.getNames().filter((name) => !name.includes('app=shop'))).toEqual([]);
  });

  it('serves nothing with path: false, and measures no runtime with runtime: false', async () => {
    const { registry, url } = await monitored({ path: false });

    expect(await visit(url, '/metrics')).toEqual([404]);
    await expectRequests(registry, [UNMATCHED, 404, 1]);
    expect(registry.getNames().filter((name) => !name.startsWith('http.'))).toEqual([]);
  });

  it("has prom-client's names", async () => {
    const { registry, url } = await monitored({ names: 'prom-client', runtime: true });
    await visit(url, '/users/1', '/');

    await expectCounts(registry, 'http_request_duration', {
      'method="GET",route="/users/:id",status_code="200"': 1,
      'method="GET",route="(unmatched)",status_code="404"': 1,
    });
    expect(await scrape(registry)).toHaveProperty('nodejs_heap_size_used_bytes');
  });

  it("follows OpenTelemetry's conventions", async () => {
    const { registry, url } = await monitored({ names: 'opentelemetry' });
    const active = 'http_server_active_requests{http_request_method="GET",url_scheme="http"}';
    const labels = (error, method, status, route) =>
      `error_type="${error}",http_request_method="${method}",` +
      `http_response_status_code="${status}",http_route="${route}",url_scheme="http"`;

    await visit(url, '/users/1', '/status/503');
    await fetch(url, { method: 'PURGE' });
    await expectSamples(registry, { [active]: 0 });
    const socket = sendRaw(url, rawGet('/slow'));
    await expectSamples(registry, { [active]: 1 });
    socket.destroy();

    await expectCounts(registry, 'http_server_request_duration', {
      [labels('', 'GET', 200, '/users/:id')]: 1,
      [labels(503, 'GET', 503, '/status/:code')]: 1,
      [labels('', '_OTHER', 404, '')]: 1,
      [labels('aborted', 'GET', '', '/slow')]: 1,
    });
    await expectSamples(registry, { [active]: 0 });
  });

  it('reads requestTags when the request has ended, and survives their failure', async () => {
    const warnings = captureWarnings();
    const requestTags = { plan: (request) => request.user.plan };
    const { app, registry, url } = await monitored({ requestTags });
    app.get('/me', (request, response) => response.json((request.user = { plan: 2 })));

    expect(await visit(url, '/me', '/users/1', '/users/2')).toEqual([200, 200, 200]);
    await expectCounts(registry, 'http_server_requests', {
      'method="GET",plan="2",route="/me",status="200"': 1,
      'method="GET",plan="",route="/users/:id",status="200"': 2,
    });
    expect(await warnings()).toMatchObject([{ message: expect.stringContaining('Tags.plan') }]);
  });

  it.each([false, true])('has nativeHistograms: %s', async (nativeHistograms) => {
    const clock = new ManualClock();
    const registry = new MetricRegistry({ clock });
    const { url } = await monitored({ clock, registry, nativeHistograms });
    await visit(url, ...Array.from({ length: 200 }, (_, n) => `/wait/${1.05 ** n}`));
    await expectTrouble(registry, {});

    const response = await fetch(`${url}/metrics`, { headers: { accept: CONTENT_TYPES.protobuf } });
    const body = Buffer.from(await response.arrayBuffer());
    const isLike = async (options) =>
      body.equals(await renderPrometheus(registry, { format: 'protobuf', ...options }));

    expect(await isLike({ maxBuckets: 160 })).toBe(true);
    expect(await isLike({})).toBe(!nativeHistograms);
    expect(await isLike({ nativeHistograms: false })).toBe(!nativeHistograms);
  });

  it("watches stalls into its registry and with its tags, and takes watchStalls' options", async () => {
    const heard = [];
    const stalls = { threshold: '20ms', onStall: (stall) => heard.push(stall) };
    const { app, registry, url } = await monitored({ stalls, tags: { app: 'shop' } });
    app.get('/block', (_, response) => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
      response.end();
    });

    // The watcher's thread may still be starting.
    await eventually(async () => {
      await visit(url, '/block');
      expect(heard).not.toEqual([]);
    });
    const counts = await scrape(registry, 'nodejs_eventloop_stalls_seconds_count{app="shop"');
    expect(Math.max(...Object.values(counts))).toBeGreaterThan(0);
  });

  it('replaces an earlier call, and shares a registry with another app', async () => {
    const { app, registry, url } = await monitored({ runtime: true });
    const other = await monitored({ registry, runtime: true });
    during(monitor(app, { registry, path: '/prom' }));

    expect(await visit(url, '/users/1', '/prom', '/metrics')).toEqual([200, 200, 404]);
    await visit(other.url, '/users/2');
    await expectRequests(registry, ['/users/:id', 200, 2], [UNMATCHED, 404, 1]);
  });

  it('serves on when the registry has been closed', async () => {
    captureWarnings();
    const { registry, url } = await monitored({ names: 'opentelemetry' });
    registry.close();
    expect(await visit(url, '/users/1', '/users/2')).toEqual([200, 200]);
  });

  it.each([
    [{ paths: '/m' }, '"paths" is not an option of monitor'],
    [{ path: 'metrics' }, 'path must be'],
    [{ path: true }, 'path must be'],
    [{ runtime: 'no' }, 'runtime must be'],
    [{ names: 'otel' }, 'shardmeter, prom-client, opentelemetry'],
    [{ requestTags: ['tenant'] }, 'requestTags must be'],
    [{ requestTags: { tenant: 'acme' } }, 'requestTags.tenant must be a function'],
    [{ requestTags: { route: () => '' } }, 'cannot have "route"'],
    [{ stalls: '100ms' }, 'stalls must be true, false or an object'],
    [{ token: '' }, 'token must be'],
    [{ nativeHistograms: 160 }, 'nativeHistograms must be'],
    [{ cluster: true }, 'joinCluster()'],
    [{ buckets: [2, 1] }, 'buckets'],
  ])('refuses %j, and leaves the server and the registry alone', (options, message) => {
    const [server, registry] = [createServer(), freshRegistry()];
    expectError(() => monitor(server, { registry, ...options }), 'INVALID_OPTION', message);
    expect([Object.hasOwn(server, 'emit'), registry.getNames()]).toEqual([false, []]);
  });
});

describe('metricsHandler', () => {
  function handlerFor(options = {}) {
    const registry = freshRegistry();
    registry.counter('orders').inc(3);
    const handler = metricsHandler({ registry, ...options });
    return (init = {}) => handler(new Request('http://localhost/any/path', init));
  }

  it('answers with text, or with what is asked for', async () => {
    const ask = handlerFor();
    expect(await (await ask()).text()).toMatch(/^orders 3$/m);

    const headers = { accept: 'application/openmetrics-text', 'accept-encoding': 'gzip' };
    const packed = await ask({ headers });
    expect(packed.headers.get('content-type')).toBe(CONTENT_TYPES.openmetrics);
    expect(String(gunzipSync(await packed.arrayBuffer()))).toMatch(/# EOF\n$/);
  });

  it('gives HEAD no body, and refuses other methods and a wrong token', async () => {
    const ask = handlerFor({ token: 'secret' });
    const headers = { authorization: 'Bearer secret' };

    expect(await ask({ headers, method: 'HEAD' })).toMatchObject({ status: 200, body: null });
    expect((await ask({ headers, method: 'POST' })).status).toBe(405);
    expect((await ask({ headers: { authorization: 'Bearer wrong' } })).status).toBe(401);
  });

  it('says what to do with a wrong argument', () => {
    expectError(() => metricsHandler(new Request('http://localhost')), 'INVALID_OPTION', 'Mount');
    expectError(() => metricsHandler({ path: '/m' }), 'INVALID_OPTION', '"path"');
    expectError(() => metricsHandler()({ headers: {} }), 'INVALID_OPTION', 'a Web Request');
  });
});
