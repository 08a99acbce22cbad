// A service in a pipe, and the addresses by which the command reaches one.

import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';
import { MetricRegistry } from 'shardmeter';
import { Result } from 'shardmeter/health';
import { renderJson } from 'shardmeter/json';
import { monitor } from 'shardmeter/monitor';
import { CONTENT_TYPES, renderPrometheus } from 'shardmeter/prometheus';
import { expect, onTestFinished, test } from 'vitest';
import { startAdmin } from '../support/admin';
import { cellsOf, sandbox } from '../support/inspection';
import { requestRecorder } from '../support/service';

const ONCE = ['-n1', '-i100ms'];

function recordShop(registry, options = {}) {
  const record = requestRecorder(registry, options);
  record('GET /a 200', 2, 7);
  record('GET /a 500', 2, 1);
  record('POST /b"\\ 201', 50, 2);
  return registry;
}

async function serve(type, render) {
  const server = createServer(async ({ url }, response) => {
    if (url !== '/metrics') return void response.writeHead(404).end();
    response.setHeader('Content-Type', type).end(await render());
  }).listen(0, '127.0.0.1');

  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return `127.0.0.1:${server.address().port}`;
}

test('a pipe gets the series with plain numbers, and the routes only when it asks', async () => {
  const { shardmeter, inspect } = sandbox();
  const registry = recordShop((await inspect()).registry);
  registry.gauge('heap.bytes').setValue(3 * 2 ** 20);

  const series = cellsOf((await shardmeter('top', ...ONCE, '-s', 'name')).stdout);
  expect([series[1][0], series[2][2]]).toEqual(['NAME', '3145728']);

  const [, service, ...routes] = cellsOf(
    (await shardmeter('top', ...ONCE, '-s', 'latency')).stdout,
  );
  expect(service.join(', ')).toMatch(
    /^requests 0.00\/s, errors 10%, p50 [\d.]+ms, p99 [\d.]+ms, \(since/,
  );
  expect(routes.map((cells) => [cells[0], cells[2], cells[5]])).toEqual([
    ['ROUTE', 'ERRORS', 'STATUS:TOTAL'],
    ['POST /b"\\', '0%', '201:2'],
    ['GET /a', '12.5%', '200:7 500:1'],
  ]);

  const filtered = await shardmeter('top', ...ONCE, '--routes', '-f', 'get');
  expect(cellsOf(filtered.stdout).slice(3)).toMatchObject([{ 0: 'GET /a' }]);
});

test.each(['', '/admin', '/metrics'])(
  'an admin server under "%s" is found by host:port, and by its metrics URL',
  async (basePath) => {
    const { admin, registry, healthChecks } = await startAdmin(basePath ? { basePath } : {});
    registry.counter('jobs').inc(7);
    healthChecks.register('db', () => true);

    const { shardmeter, json } = sandbox();
    const address = admin.url.replace('http://', '');
    expect(await json('snapshot', address)).toHaveProperty('counters.jobs.count', 7);
    expect((await shardmeter('snapshot', `${admin.url}/metrics`)).stdout).toMatch(
      /jobs +counter +7/,
    );
    expect((await shardmeter('health', `${address}/metrics/`)).code).toBe(0);
  },
);

test.each(['shardmeter', 'prom-client', 'opentelemetry'])(
  "top reads a monitored app's own /metrics, under %s names",
  async (names) => {
    const app = express();
    monitor(app, { registry: new MetricRegistry(), names, buckets: [60], runtime: false });
    app.get('/users/:id', ({ params }, response) => response.sendStatus(Number(params.id)));

    const server = app.listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');

    const url = `http://127.0.0.1:${server.address().port}`;
    for (const path of ['/users/200', '/users/200', '/users/503', '/nothing']) {
      await (await fetch(url + path)).text();
    }

    const { stdout } = await sandbox().shardmeter('top', `${url}/metrics`, ...ONCE, '-s', 'errors');
    const exact = expect.stringMatching(/^(p\d+ )?[\d.]+[um]?s$/);
    expect(cellsOf(stdout).slice(1)).toEqual([
      ['requests 0.00/s', 'errors 25%', exact, exact, '(since the start)'],
      expect.anything(),
      ['GET /users/:id', '0.00', '33.3%', exact, exact, '200:2 503:1'],
      ['GET (unmatched)', '0.00', '0%', exact, exact, '404:1'],
    ]);
  },
);

test('a local process whose name looks like an address is still found by it', async () => {
  const { json, inspect } = sandbox();
  (await inspect('127.0.0.1:1')).registry.counter('local');
  expect(await json('snapshot', '127.0.0.1:1')).toHaveProperty('counters.local');
});

test("a handler that serves only Prometheus' text gives routes and series", async () => {
  const registry = recordShop(new MetricRegistry(), { buckets: [0.01, 0.1] });
  registry.counter('jobs', { monotonic: true }).inc(7);
  registry.timer('query').update(3, 'ms');
  const address = await serve(CONTENT_TYPES.text, () => renderPrometheus(registry));
  const { shardmeter } = sandbox();

  const { stdout } = await shardmeter('top', `http://${address}/metrics`, ...ONCE, '--routes');
  expect(cellsOf(stdout).slice(3)).toEqual([
    ['GET /a', '0.00', '12.5%', '<10ms', '<10ms', '200:7 500:1'],
    ['POST /b"\\', '0.00', '0%', '~55ms', '~99.1ms', '201:2'],
  ]);

  expect((await shardmeter('snapshot', address, '--json')).stderr).toContain('serves only text');
  const rows = cellsOf((await shardmeter('snapshot', address)).stdout);
  expect(rows).toContainEqual(['jobs_total', 'counter', '7', ...Array(6).fill('-')]);
  expect(rows).toContainEqual([
    'query_seconds',
    'histogram',
    '1',
    '-',
    '-',
    '0.003',
    '0.003',
    '0.003',
    '-',
  ]);
});

test('a server that has only JSON gives its series, and one with other text an error', async () => {
  const registry = recordShop(new MetricRegistry());
  const { shardmeter } = sandbox();

  const json = await serve('application/json', () => renderJson(registry));
  expect((await shardmeter('snapshot', json)).stdout).toMatch(/status=201} +timer +2 .* 50ms/);

  const other = await serve('text/plain', () => 'All is well here\n');
  expect((await shardmeter('snapshot', other)).stderr).toContain('as shardmeter does');
});

test('a filter on a tag gives the routes and the totals of those requests alone', async () => {
  const { shardmeter, inspect } = sandbox();
  const tagNames = ['method', 'route', 'status', 'tenant'];
  const family = (await inspect()).registry.timerFamily('http.server.requests', tagNames);
  for (const [route, status, tenant] of [
    ['/a', 200, 't7'],
    ['/status', 500, 't7'],
    ['/a', 500, 't70'],
    ['/b', 500, 't8'],
  ]) {
    family.with({ method: 'GET', route, status, tenant }).update(1, 'ms');
  }

  const read = async (filter) => {
    const { stdout } = await shardmeter('top', ...ONCE, '--routes', '-f', filter);
    const [, service, , ...routes] = cellsOf(stdout);
    return [service[1], ...routes.map((cells) => `${cells[0]} ${cells[5]}`)];
  };
  expect(await Promise.all(['tenant=t7', 'status=5 /A', 't8', 'status'].map(read))).toEqual([
    ['errors 50%', 'GET /a 200:1', 'GET /status 500:1'],
    ['errors 100%', 'GET /a 500:1'],
    ['errors 100%', 'GET /b 500:1'],
    ['errors 100%', 'GET /status 500:1'],
  ]);
});

test("the dependencies follow the routes, also from Prometheus' text", async () => {
  const registry = recordShop(new MetricRegistry(), { buckets: [0.01, 0.1] });
  const time = (key, tags) => registry.timer(key, { tags, buckets: [0.01, 0.1] }).update(50, 'ms');
  time('http.client.requests', { method: 'GET', host: 'pay.example', status: 'error' });
  time('rpc.server.calls', { service: 'shop.Cart', method: 'Add', status: 'OK' });

  const address = await serve(CONTENT_TYPES.text, () => renderPrometheus(registry));
  const { stdout } = await sandbox().shardmeter('top', address, ...ONCE, '--routes');
  expect(cellsOf(stdout).slice(5)).toEqual([
    ['gRPC shop.Cart/Add', '0.00', '0%', '~55ms', '~99.1ms', 'OK:1'],
    ['DEPENDENCY', 'RATE/s', 'ERRORS', 'P50', 'P99', 'STATUS:TOTAL'],
    ['pay.example', '0.00', '100%', '~55ms', '~99.1ms', 'error:1'],
  ]);
});

test('series with only buckets have a mean and marked quantiles, and sort by them', async () => {
  const { shardmeter, inspect } = sandbox();
  const { registry } = await inspect();
  for (const [name, millis] of Object.entries({ fast: 1, middle: 50, slow: 5000 })) {
    registry.timer(name, { buckets: [0.01, 0.1], reservoir: 'none' }).update(millis, 'ms');
  }

  const rows = cellsOf((await shardmeter('snapshot', '-s', 'p99')).stdout).slice(1);
  expect(rows.map((cells) => [cells[0], ...cells.slice(4)].join(' '))).toEqual([
    'slow 5s >100ms >100ms >100ms -',
    'middle 50ms ~55ms ~95.5ms ~99.1ms -',
    'fast 1ms <10ms <10ms <10ms -',
  ]);
});

test('a failing check shows its details and the chain of its causes', async () => {
  const { shardmeter, inspect } = sandbox();
  const { healthChecks } = await inspect();
  const refused = new AggregateError([new Error('ECONNREFUSED ::1'), new Error('ECONNREFUSED')]);
  healthChecks.register('api', () => Promise.reject(new Error('fetch failed', { cause: refused })));
  healthChecks.register('lag', () => Result.unhealthy(undefined, { seconds: 40, of: ['eu'] }));
  healthChecks.register('well', () => Result.healthy('Fine', { seconds: 1 }));

  expect(cellsOf((await shardmeter('health')).stdout).map((cells) => cells[3])).toEqual([
    'MESSAGE',
    'fetch failed: ECONNREFUSED ::1; ECONNREFUSED',
    'seconds=40, of=["eu"]',
    'Fine',
  ]);
});
