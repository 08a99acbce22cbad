// The figures with which the dashboard and `top` open. test/interop has them in a browser.

import { expect, test } from 'vitest';
import { startAdmin } from '../support/admin';
import { errorOf, manualRegistry } from '../support/runs';
import { requestRecorder } from '../support/service';

async function start(options = {}) {
  const { registry, tick } = manualRegistry();
  const { get } = await startAdmin({ registry, ...options });
  const read = async (order = 'rate') =>
    (await get(`/?data=overview&order=${order}`)).json().service;
  const dependencies = async () => (await get('/?data=overview&order=name')).json().dependencies;
  return { registry, tick, read, dependencies };
}

test('there is no service until a request is measured, nor with the metrics route off', async () => {
  const open = await start();
  open.registry.timer('http.client.requests').update(1, 's');
  expect(await open.read()).toBeUndefined();

  const closed = await start({ paths: { metrics: false } });
  requestRecorder(closed.registry)('GET / 200', 1);
  expect(await closed.read()).toBeUndefined();
});

test('rate, errors and percentiles are over all routes, and the routes sort by each', async () => {
  const { registry, tick, read } = await start();
  const record = requestRecorder(registry);
  record('GET /a 500', 60_000, 1000);
  await read();

  record('GET /a 200', 2, 150);
  record('GET /a 404', 2, 5);
  record('GET /a aborted', 2, 5);
  record('POST /b 201', 30, 27);
  record('POST /b 503', 30, 2);
  record('POST /b timeout', 30, 1);
  record('GET /c 200', 400, 10);
  tick(2);

  const service = await read();
  expect(service).toMatchObject({ seconds: 2, rate: 100, errorShare: 0.015, routeCount: 3 });
  expect(errorOf(service.p50.nanos, 2e6)).toBeLessThan(0.01);
  expect(errorOf(service.p99.nanos, 400e6)).toBeLessThan(0.01);
  expect(service.routes[1]).toMatchObject({ name: 'POST /b', rate: 15, errorShare: 0.1 });
  expect(Object.fromEntries(service.routes[1].statuses)).toEqual({ 201: 27, 503: 2, timeout: 1 });

  for (const [order, names] of Object.entries({
    rate: 'abc',
    errors: 'bac',
    p99: 'cba',
    name: 'acb',
  })) {
    expect((await read(order)).routes.map(({ name }) => name.at(-1)).join('')).toBe(names);
  }
});

test('the window moves on, and an idle service shows its figures since the start', async () => {
  const { registry, tick, read } = await start();
  const record = requestRecorder(registry);
  record('GET / 500', 1, 30);

  const first = await read();
  expect([first.rate, first.seconds, first.errorShare]).toEqual([undefined, undefined, 1]);

  const busy = [];
  for (let second = 0; second < 30; second++) {
    record(second < 10 ? 'GET / 500' : 'GET / 200', 1);
    tick();
    busy.push(await read());
  }
  expect(busy.at(-1)).toMatchObject({ rate: 1, errorShare: 0 });
  expect(new Set(busy.slice(9).map(({ seconds }) => seconds))).toEqual(
    new Set([10, 11, 12, 13, 14]),
  );

  tick(20);
  const idle = await read();
  expect([idle.rate, idle.seconds, idle.errorShare]).toEqual([0, undefined, 40 / 60]);
});

test('a series that is made again counts from nothing', async () => {
  const { registry, tick, read } = await start();
  requestRecorder(registry)('GET / 200', 1, 5);
  await read();

  registry.remove('http.server.requests');
  requestRecorder(registry)('GET / 200', 1, 5);
  tick();
  expect((await read()).rate).toBe(5);
});

test.each([
  [1, { relation: '<', nanos: 10e6 }],
  [50, { relation: '~', nanos: expect.closeTo(55e6) }],
  [5000, { relation: '>', nanos: 100e6 }],
])('with only fixed buckets, the median of %d ms is %j', async (millis, p50) => {
  const { registry, read } = await start();
  const record = requestRecorder(registry, { buckets: [0.01, 0.1], reservoir: 'none' });
  for (const route of ['/a', '/b']) record(`GET ${route} 200`, millis, 10);

  expect((await read()).p50).toEqual(p50);
});

test("a middleware's histogram of seconds is a service, and is not added to our own", async () => {
  const { registry, read } = await start();
  const tags = { method: 'GET', path: '/users/#val', status_code: '502' };
  const theirs = registry.histogram('http_request_duration_seconds', { tags });
  for (let request = 0; request < 3; request++) theirs.update(0.25);
  requestRecorder(registry)('GET /users/:id 502', 250, 2);

  const { routes, p99 } = await read();
  expect(routes).toMatchObject([{ name: 'GET /users/#val', statuses: [['502', 3]] }]);
  expect(errorOf(p99.nanos, 250e6)).toBeLessThan(0.01);
});

test('of many routes the first 200 in the order are sent, and all are in the totals', async () => {
  const { registry, read } = await start();
  const record = requestRecorder(registry);
  for (let route = 0; route < 500; route++) record(`GET /${route} ${route === 499 ? 500 : 200}`, 1);

  const { routes, routeCount, errorShare } = await read('errors');
  expect([routes.length, routeCount, errorShare, routes[0].name]).toEqual([
    200,
    500,
    0.002,
    'GET /499',
  ]);
});

test.each([
  ['http_request_duration_seconds', { method: 'GET', handler: '/a', code: 500 }],
  ['http_request_duration_seconds', { method: 'GET', handler: '/a', status: '5xx' }],
  ['http_request_duration_seconds', { method: 'GET', route: '/a', statusCode: 500 }],
  ['http_request_duration_seconds', { method: 'GET', path: '/a', status: 'done', code: 500 }],
  ['http_server_requests_seconds', { method: 'GET', uri: '/a', status: 500 }],
  ['flask_http_request_duration_seconds', { method: 'GET', url_rule: '/a', status: 500 }],
  ['starlette_request_duration_seconds', { method: 'GET', path: '/a', status_code: 500 }],
  ['gin_request_duration_seconds', { method: 'GET', url: '/a', code: 500 }],
  [
    'http_server_duration_milliseconds',
    { http_method: 'GET', http_route: '/a', http_status_code: 500 },
  ],
])("another library's %s with the tags %j is a failing route", async (key, tags) => {
  const { registry, read } = await start();
  registry.histogram(key, { tags }).update(key.endsWith('milliseconds') ? 250 : 0.25);

  const { routes, errorShare, p50 } = await read();
  expect([routes[0].name, errorShare]).toEqual(['GET /a', 1]);
  expect(errorOf(p50.nanos, 250e6)).toBeLessThan(0.01);
});

test('requests with no status have no share of errors', async () => {
  const { registry, read } = await start();
  registry.histogram('http_request_duration_seconds', { tags: { method: 'GET' } }).update(1);

  const { routes, errorShare } = await read();
  expect(routes).toMatchObject([{ name: 'GET (any route)', statuses: [] }]);
  expect([errorShare, routes[0].errorShare]).toEqual([undefined, undefined]);
});

const sharesOf = ({ routes }) => routes.map(({ name, errorShare }) => [name, errorShare]);

test("gRPC methods stand beside the routes, and only the server's faults are errors", async () => {
  const { registry, read, dependencies } = await start();
  requestRecorder(registry)('GET / 200', 1);

  for (const key of ['rpc.server.calls', 'rpc.client.calls']) {
    const record = (service, method, status) =>
      registry.timer(key, { tags: { service, method, status } }).update(1, 'ms');
    for (const status of ['OK', 'NOT_FOUND', 'CANCELLED', 'INTERNAL']) record('a.B', 'Get', status);
    record('(unmatched)', '(unmatched)', 'UNIMPLEMENTED');
  }

  const service = await read('name');
  expect(service.errorShare).toBe(2 / 6);
  expect(sharesOf(service)).toEqual([
    ['GET /', 0],
    ['gRPC (unmatched)', 1],
    ['gRPC a.B/Get', 0.25],
  ]);
  expect(sharesOf(await dependencies())[1]).toEqual(['gRPC a.B/Get', 0.75]);
});

test.each([
  ['http.client.requests', (status) => ({ host: 'db:81', status: status ?? 'error' })],
  [
    'http.client.request.duration',
    (status) => ({
      ...{ 'server.address': 'db', 'server.port': 81, 'http.response.status_code': status ?? 200 },
      'error.type': status === 200 ? '' : (status ?? 'ECONNRESET'),
    }),
  ],
])('%s gives dependencies by host, whose failures are errors', async (key, tagsOf) => {
  const { registry, tick, dependencies } = await start();
  const record = (status) => registry.timer(key, { tags: tagsOf(status) }).update(200, 'ms');
  record(500);
  await dependencies();

  [200, 404, 503, undefined].forEach(record);
  tick(2);
  const [host, ...others] = (await dependencies()).routes;
  expect([host, others]).toMatchObject([{ name: 'db:81', rate: 2, errorShare: 0.5 }, []]);
  expect(errorOf(host.p99.nanos, 200e6)).toBeLessThan(0.01);
});
