// The dashboard in real Chromium.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { Worker } from 'node:worker_threads';
import express from 'express';
import Fastify from 'fastify';
import { MetricRegistry } from 'shardmeter';
import { adminHandler, adminPlugin } from 'shardmeter/admin';
import { HealthCheckRegistry, Result } from 'shardmeter/health';
import { expect, onTestFinished, test, vi } from 'vitest';
import { gate, PATIENTLY, startAdmin } from '../support/admin';
import { inkOf, registerPool } from '../support/dashboard';
import { PROJECT } from '../support/processes';
import { LONG_ROUTE, requestRecorder } from '../support/service';
import { PACKAGE_URL } from '../support/workers';
import { open } from './support/browser';
import { startDaemon } from './support/daemons';

async function serve(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

test('it opens on the busiest timer, and draws its rate, percentiles and distribution', async () => {
  const { admin, registry } = await startAdmin();
  registry.timer('a.idle').update(1, 'seconds');
  const timer = registry.timer('b.busy');
  const record = () => [2, 2, 2, 50].forEach((millis) => timer.update(millis, 'milliseconds'));
  const load = setInterval(record, 10);
  onTestFinished(() => clearInterval(load));
  record();

  const { page, sees } = await open(admin.url);
  await sees('#detail-key', 'b.busy');
  await sees('#figures', /p50\s+2(\.0\d)? ms.*max\s+50 ms/s);
  await sees('#rate-chart figcaption', /Now\s*[1-9][\d.]*\/s/);
  await sees('#distribution-chart figcaption', 'from 2 ms to 50 ms');

  for (const colorScheme of ['light', 'dark']) {
    await page.emulateMedia({ colorScheme });
    for (const chart of ['#rate-chart', '#percentile-chart', '#distribution-chart']) {
      await expect.poll(() => inkOf(page, chart), PATIENTLY).toBeGreaterThan(10);
    }
  }

  const { width, height } = await page.locator('#distribution-chart .u-over').boundingBox();
  await page.hover('#distribution-chart .u-over', { position: { x: width / 80, y: height / 2 } });
  await sees('#distribution-chart figcaption', /75% from 2 ms to 2\.\d+ ms/);
});

test('it opens on the service, whose routes sort, and cuts nothing off at 1366 px', async () => {
  const { admin, registry } = await startAdmin();
  const request = requestRecorder(registry);
  const record = () => {
    request('GET /fast 200', 2, 17);
    request('GET /slow 200', 400, 2);
    request(`DELETE ${LONG_ROUTE} 503`, 30);
  };
  const load = setInterval(record, 20);
  onTestFinished(() => clearInterval(load));
  record();

  const { page, sees } = await open(admin.url, { viewport: { width: 1366, height: 768 } });
  await sees(
    '#service-figures',
    /Requests\s+[1-9].*\/s\s+Errors\s+5%\s+p50\s+[\d.]+ ms\s+p99\s+\d{3} ms/,
  );
  await sees('#route-rows', /^GET \/fast.*GET \/slow.*deployments.*100%.*503 × \d/s);
  await expect.poll(() => inkOf(page, '#traffic-chart'), PATIENTLY).toBeGreaterThan(10);
  expect((await page.locator('#service').boundingBox()).y).toBeLessThan(100);

  await page.getByRole('button', { name: 'Errors', exact: true }).click();
  await sees('#route-rows', /^DELETE/);
  await page.getByRole('button', { name: 'p99', exact: true }).click();
  await sees('#route-rows', /^GET \/slow/);
  await page.reload();
  await sees('#route-rows', /^GET \/slow/);

  await sees('#rows', `route=${LONG_ROUTE}  status=503`);
  const overflowing = await page
    .locator('#service .scroller, #route-rows :is(th, td), #rows .name, #rows .name *')
    .evaluateAll((all) => all.filter((one) => one.scrollWidth > one.clientWidth + 1).length);
  expect(overflowing).toBe(0);
});

test('bytes read as bytes, and a series with only fixed buckets shows those', async () => {
  const { admin, registry } = await startAdmin();
  registry.gauge('cache', undefined, { unit: 'bytes' }).setValue(3 * 2 ** 20);
  registry.counter('sent_bytes_total', { monotonic: true }).inc(2048);
  requestRecorder(registry, { buckets: [0.01, 0.1], reservoir: 'none' })('GET / 200', 50);

  const { page, sees } = await open(admin.url);
  await sees('#rows', /cache\s+3 MiB.*2 KiB in all/s);
  await page.getByRole('button', { name: 'cache' }).click();
  await sees('#figures', /value\s+3 MiB/);

  await sees('#service', /p50\s+~55 ms.*estimated from fixed buckets/s);
  await page.getByRole('button', { name: 'route=/' }).click();
  await sees('#figures', /mean\s+50 ms/);
  await page.hover('#distribution-chart .u-over');
  await sees('#distribution-chart figcaption', '100% from 10 ms to 100 ms');
});

test("markup in any of the user's texts stays text", async () => {
  const markup = (where) => `"'></script><img src=/x onerror=alert(1)><b>${where}&amp;`;
  const { admin, registry, healthChecks } = await startAdmin({ serviceName: markup('service') });
  const options = { tags: { [markup('tag')]: markup('value') }, description: markup('about') };
  registry.gauge(markup('name'), () => markup('level'), { ...options, unit: '<b>unit' });
  registerPool(registry, markup('pool'));
  const tags = { route: markup('route'), status: markup('status') };
  registry.timer('http.server.requests', { tags }).update(1, 's');
  healthChecks.register(markup('check'), () => Result.unhealthy(markup('message')));

  const { page, sees } = await open(admin.url);
  await page.locator('#rows button').first().click();
  for (const [selector, ...places] of [
    ['h1', 'service'],
    ['#rows', 'name', 'tag', 'value', 'level'],
    ['#detail', 'name', 'tag', 'value', 'level', 'about'],
    ['#service', 'route', 'status'],
    ['#health', 'check', 'message'],
    ['#pools', 'pool'],
  ]) {
    for (const place of places) await sees(selector, markup(place));
  }
  expect(await page.title()).toContain(markup('service'));
  expect(await page.locator('img, b').count()).toBe(0);
});

test('10,000 series are paged and searched, and a reload keeps the view', async () => {
  const { admin, registry } = await startAdmin();
  const family = registry.timerFamily('requests', ['user']);
  for (let index = 0; index < 10_000; index++) {
    family.with({ user: String(index).padStart(4, '0') }).update(index + 1, 'microseconds');
  }

  const { page, sees } = await open(admin.url);
  await sees('#range', '1–50 of 10,000');
  await page.getByRole('button', { name: 'Next' }).click();
  await sees('#range', '51–100 of 10,000');
  expect(await page.locator('#rows li').count()).toBe(50);

  await page.getByRole('searchbox').fill('USER=999');
  await sees('#range', '1–10 of 10');
  await page.getByRole('button', { name: 'user=9999' }).click();
  await sees('#figures', /max\s+10 ms/);

  await page.reload();
  await sees('#range', '1–10 of 10');
  await sees('#detail-tags', 'user=9999');
  expect(await page.getByRole('searchbox').inputValue()).toBe('USER=999');

  family.remove({ user: '9999' });
  await sees('#detail-key', 'no longer registered');
  await page.getByLabel('Kind').selectOption('gauge');
  await sees('#range', 'No series matches');
});

test('an address with a bad view falls back to one that exists', async () => {
  const { admin, registry } = await startAdmin();
  registry.counter('jobs');

  const { sees } = await open(`${admin.url}/#page=9&kind=x&selected=y`);
  await sees('#range', '1–1 of 1');
  await sees('#detail-key', 'jobs');
});

test('the keyboard searches and selects, and keeps its place while figures change', async () => {
  const { admin, registry } = await startAdmin();
  for (const name of ['a', 'job.1', 'job.2', 'job.3']) registry.counter(name);

  const { page, sees } = await open(admin.url);
  await sees('#range', 'of 4');
  await page.keyboard.type('/job');
  await sees('#range', 'of 3');

  for (const [key, name] of [
    ['ArrowDown', 'job.1'],
    ['End', 'job.3'],
    ['ArrowUp', 'job.2'],
  ]) {
    await page.keyboard.press(key);
    await sees('#detail-key', name);
  }
  registry.counter('job.0');
  registry.counter('job.2').inc(77);
  await sees(':focus', /job\.2\s+77/);

  await page.keyboard.press('Tab');
  await sees(':focus', 'Previous');
});

test('nothing is wider than a narrow window, whatever the names', async () => {
  const long = 'w'.repeat(200);
  const { admin, registry, healthChecks } = await startAdmin({ serviceName: long, token: 't' });
  registry.timer(long, { tags: { long }, description: long }).update(1, 'seconds');
  registerPool(registry, long);
  requestRecorder(registry)(`GET /${long} 200`, 1);
  healthChecks.register(long, () => Result.unhealthy(long));

  const { page, sees } = await open(admin.url, { viewport: { width: 340, height: 700 } });
  await page.locator('#rows button').last().click();
  await sees('#detail-key', long);
  await sees('#checks', long);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(340);
});

test('it shows health, pools and a blocked thread, and polls neither stacks nor checks', async () => {
  const { admin, registry, healthChecks } = await startAdmin();
  let runs = 0;
  healthChecks.register('db', () => Result.unhealthy(`Run ${++runs}`));
  healthChecks.register('cache', () => true);
  registerPool(registry, 'orders', { active: 10, idle: 0, pending: 4 });

  const { word } = gate();
  const source = `import('${PACKAGE_URL}').then(() => Atomics.wait(require('node:worker_threads').workerData, 0, 0))`;
  const worker = new Worker(source, { eval: true, workerData: word });
  onTestFinished(() => worker.terminate());

  const opened = performance.now();
  const { page, requests, sees } = await open(admin.url);
  await sees('#vitals', '1 of 2 failing');
  await sees('#checks', /^db.*Failing.*cache.*Healthy/s);
  await sees('#pools', /orders\s+4 waiting\s+Active\s+10\s+Idle\s+0.*Wait p99\s+3 ms/s);
  await sees('#threads', new RegExp(`worker ${worker.threadId}\\s+Blocked`));

  expect(new Set(requests.map(({ pathname }) => pathname))).toEqual(new Set(['/']));
  expect(runs).toBeLessThanOrEqual(1 + (performance.now() - opened) / 15_000);

  const next = runs + 1;
  await page.getByRole('button', { name: 'Run now' }).click();
  await sees('#checks', `Run ${next}`);
  await page.getByRole('button', { name: 'Read stacks' }).click();
  await sees('#stacks', 'at Atomics.wait');
});

test.each(['hidden', 'paused'])(
  'a page that is %s asks for nothing until it is back',
  async (how) => {
    const { admin, registry } = await startAdmin();
    const jobs = registry.counter('jobs');
    const { page, requests, sees } = await open(admin.url);
    await sees('#detail-key', 'jobs');

    // A headless browser has no tab in the background, so the page is told that it is in one.
    const setAway = (away) =>
      how === 'paused'
        ? page.getByRole('button', { name: away ? 'Pause' : 'Resume' }).click()
        : page.evaluate(`
          Object.defineProperty(document, 'hidden', { value: ${away}, configurable: true });
          document.dispatchEvent(new Event('visibilitychange'));`);
    const ping = () => page.evaluate(`fetch('/ping').then(({ ok }) => ok)`);

    await setAway(true);
    await ping();
    requests.length = 0;
    await page.clock.runFor(120_000);
    await ping();
    expect(requests.map(({ pathname }) => pathname)).toEqual(['/ping']);

    jobs.inc(5);
    await setAway(false);
    await sees('#figures', /count\s+5/);
  },
);

test('it says when the server has gone, and goes on when one is back', async () => {
  const first = await startAdmin();
  first.registry.meter('jobs').mark(1000);
  const { page, sees } = await open(first.admin.url, { failures: /net::ERR_/ });
  await sees('#figures', '1,000');

  await first.admin.close();
  await sees('#status', 'Unreachable');
  await sees('#trouble', /cannot be reached\. The figures are from \d/);

  const second = await startAdmin({ port: Number(new URL(first.admin.url).port) });
  second.registry.meter('jobs').mark(7);
  await sees('#figures', /count\s+7/);
  await sees('#status', 'Live');
  expect(await page.locator('#trouble').isHidden()).toBe(true);
});

test('it gives up on a server that hangs, and shows why one fails', async () => {
  const inner = new MetricRegistry();
  let state = 'hanging';
  const snapshot = () => (state === 'failing' ? JSON.parse('<b>') : inner.snapshot());
  const admin = adminHandler({ registry: { snapshot }, healthChecks: new HealthCheckRegistry() });
  const url = await serve((request, response) => {
    if (state !== 'hanging' || request.url === '/') admin(request, response);
  });

  const { page, sees } = await open(url, { failures: /status of 500/ });
  await page.clock.runFor(10_000);
  await sees('#status', 'Unreachable');

  state = 'failing';
  await sees('#trouble', /The server answered 500: .*<b>/);
  state = 'well';
  await sees('#status', 'Live');
  await sees('#range', 'No metric is registered');
  await sees('#health', 'No health check is registered');
});

const MOUNTS = {
  'its own thread': async (options) =>
    (await startAdmin({ ...options, thread: true, basePath: '/ops/admin' })).admin.url,

  'node:http': async (options) =>
    `${await serve(adminHandler({ ...options, basePath: '/ops/admin' }))}/ops/admin`,

  Express: async (options) =>
    `${await serve(express().use('/ops/admin', adminHandler(options)))}/ops/admin`,

  Fastify: async (options) => {
    const app = Fastify({ forceCloseConnections: true });
    onTestFinished(() => app.close());
    app.register(adminPlugin(options), { prefix: '/ops/admin' });
    return `${await app.listen({ port: 0, host: '127.0.0.1' })}/ops/admin`;
  },
};

test.each(Object.keys(MOUNTS))(
  'it works in %s, under a prefix, with moved routes',
  async (mount) => {
    const [registry, healthChecks] = [new MetricRegistry(), new HealthCheckRegistry()];
    registry.counter('jobs').inc(7);
    healthChecks.register('db', () => true);
    const paths = { metrics: '/m', healthcheck: '/-/health', threads: '/-/stacks', ping: '/-/up' };
    const url = await MOUNTS[mount]({ registry, healthChecks, paths });

    for (const address of [url, `${url}/`]) {
      const { page, sees } = await open(address);
      await sees('#rows', /jobs\s+7/);
      await sees('#checks', /db.*Healthy/s);
      await page.getByRole('button', { name: 'Read stacks' }).click();
      await sees('#stacks', 'main: ');

      const ping = await page.getByRole('link', { name: 'Ping' }).evaluate(({ href }) => href);
      expect(ping).toBe(`${url}/-/up`);
    }
  },
);

test.each([
  ['metrics', ['Health', 'Threads']],
  ['healthcheck', ['Series', 'Pools', 'Threads']],
  ['threads', ['Series', 'Health', 'Pools']],
])('without the route %s it has only the panels %j', async (route, panels) => {
  const { admin } = await startAdmin({ paths: { [route]: false } });
  const { page, sees } = await open(admin.url);
  await sees('#status', 'Live');

  for (const name of ['Series', 'Health', 'Pools', 'Threads']) {
    const isShown = await page.getByRole('region', { name, exact: true }).isVisible();
    expect(isShown, name).toBe(panels.includes(name));
  }
});

test('beyond loopback it is live without the token, and takes it to read stacks', async () => {
  const { admin } = await startAdmin({ host: '0.0.0.0', token: 'correct:horse' });
  const { page, requests, sees } = await open(admin.url, { failures: /status of 401/ });
  await sees('#thread-rows', 'main');

  for (const [token, outcome] of [
    ['wrong', '401: This route needs the token'],
    ['naïve', 'only visible ASCII'],
    ['correct:horse', 'main: running'],
  ]) {
    await page.getByLabel('Token').fill(token);
    await page.keyboard.press('Enter');
    await sees('#stacks', outcome);
  }
  expect([page.url(), ...requests, await page.content()].join()).not.toContain('horse');
});

test("with guard: 'all' it asks for the token once, and again only if that changes", async () => {
  const options = { token: 'correct:horse', guard: 'all', serviceName: 'Payroll' };
  const first = await startAdmin(options);
  const port = Number(new URL(first.admin.url).port);
  const restart = async ({ admin }, token) => {
    await admin.close();
    const next = await startAdmin({ ...options, port, token });
    next.registry.counter(`after.${token.length}`);
    return next;
  };

  const { page, sees, textOf } = await open(first.admin.url, { failures: /status of 401|net::/ });
  const give = async (token) => {
    await page.getByLabel('Token').fill(token);
    await page.keyboard.press('Enter');
  };
  await sees('#token-form', 'needs its token');
  expect(await page.locator('#main').isHidden()).toBe(true);
  await give('wrong');
  await sees('#token-form', 'That token is wrong');
  await give('correct:horse');
  await sees('#title', 'Payroll');
  await sees('#health', 'No health check');

  await page.reload();
  await page.getByRole('button', { name: 'Read stacks' }).click();
  await sees('#stacks', 'main: running');
  const second = await restart(first, 'correct:horse');
  await sees('#rows', 'after.13');
  expect([await page.getByLabel('Token').isHidden(), await textOf('#status')]).toEqual([
    true,
    'Live',
  ]);

  await restart(second, 'other');
  await sees('#status', 'Locked');
  await sees('#token-form', 'That token is wrong');
  await give('other');
  await sees('#rows', 'after.5');
});

test('the detail follows the list, in one form, and a reload shows the selected row', async () => {
  const { admin, registry } = await startAdmin();
  for (let index = 100; index < 190; index++) registry.counter(`job.${index}`);
  registry.gauge('load.ratio').setValue(0.165);

  const { page, sees } = await open(admin.url);
  await sees('#detail-key', 'job.100');
  await page.getByRole('searchbox').fill('ratio');
  await sees('#detail-key', 'load.ratio');
  await sees('#rows', '16.5%');
  await sees('#figures', /value\s+16.5%/);

  const selected = new URLSearchParams(new URL(page.url()).hash.slice(1)).get('selected');
  await page.goto(`${admin.url}/#selected=${selected}`);
  await page.reload();
  await sees('#range', '51–91 of 91');
  const [row, list] = await Promise.all(
    ['#rows [aria-current=true]', '#rows'].map((selector) => page.locator(selector).boundingBox()),
  );
  expect(row.y >= list.y && row.y + row.height <= list.y + list.height + 1).toBe(true);

  await page.getByRole('button', { name: 'Previous' }).click();
  await sees('#detail-key', /^job\.1[0-4]/);
});

test('a late reading says how late, and health says how old it is', async () => {
  const healthChecks = new HealthCheckRegistry();
  healthChecks.register('db', () => true);
  const admin = adminHandler({ registry: new MetricRegistry(), healthChecks });
  let held;
  const url = await serve((...exchange) => (held ? held.push(exchange) : admin(...exchange)));

  const { page, sees } = await open(url);
  await sees('#vitals', /Health, \d+ s ago\s+Healthy/);
  held = [];
  await expect.poll(() => held.some(([{ url }]) => url.includes('overview')), PATIENTLY).toBe(true);
  await page.clock.runFor(5000);
  await sees('#status', /[5-9] s late/);
  await sees('#vitals', /Health, \d+ s ago\s+Was healthy/);

  for (const exchange of held) admin(...exchange);
  held = undefined;
  await sees('#status', 'Live');
  await sees('#status-note', /A reading came \d+ s late/);
});

test('a blocked thread shows none of its old figures', async () => {
  const { admin, registry } = await startAdmin();
  const { word } = gate();
  const source = `import('${PACKAGE_URL}').then(() => Atomics.wait(require('node:worker_threads').workerData, 0, 0))`;
  const worker = new Worker(source, { eval: true, workerData: word });
  onTestFinished(() => worker.terminate());
  for (const thread of [0, worker.threadId]) {
    registry.gauge('nodejs.eventloop.utilization.ratio', () => 0.009, { tags: { thread } });
  }

  const { sees } = await open(admin.url);
  await sees('#thread-rows', /main\s+Turning\s+0.9%.*Blocked [\d.]+ s\s+–\s+–/s);
});

test("a pool's badge is the worst that is known of it", async () => {
  const { admin, registry, healthChecks } = await startAdmin();
  for (const pool of ['a', 'b', 'd', 'e']) registerPool(registry, pool);
  healthChecks.register('pool.a.connectivity', () => false);
  healthChecks.register('pool.b.saturation', () => false);
  registry.gauge('pool.connections.pending', () => JSON.parse('{'), { tags: { pool: 'c' } });

  const { sees } = await open(admin.url);
  await sees('#pools', /a\s+Cannot connect.*b\s+Saturated.*c\s+Gauge failed.*d\s+None waiting/s);
  registry.meter('pool.connections.timeout', { tags: { pool: 'd' } }).mark();
  await sees('#pools', /d\s+Timing out.*e\s+None waiting/s);
});

test('dependencies have a table, and gRPC methods stand among the routes', async () => {
  const { admin, registry } = await startAdmin();
  const time = (key, tags, millis) => registry.timer(key, { tags }).update(millis, 'ms');
  requestRecorder(registry)('GET /cart 200', 5);
  time('rpc.server.calls', { service: 'shop.Cart', method: 'Add', status: 'INTERNAL' }, 8);
  time('http.client.requests', { method: 'GET', host: 'a.example', status: 200 }, 1);
  time('http.client.requests', { method: 'GET', host: 'pay.example', status: 'error' }, 200);

  const { page, sees } = await open(admin.url, { viewport: { width: 360, height: 740 } });
  await sees('#route-rows', /GET \/cart.*gRPC shop.Cart\/Add.*100%.*INTERNAL × 1/s);
  await page.locator('#dependencies').getByRole('button', { name: 'p99' }).click();
  await sees('#dependency-rows', /^pay\.example.*100%\s+(199|20\d) ms.*error × 1.*a\.example/s);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);

  const p99 = await page.locator('#dependency-rows td').nth(3).boundingBox();
  expect(p99.x + p99.width).toBeLessThan(360);
});

test('beyond loopback with no token set, it says why there are no stacks', async () => {
  const { admin } = await startAdmin({ host: '0.0.0.0' });
  const { page, sees } = await open(admin.url, { failures: /status of 403/ });

  await page.getByRole('button', { name: 'Read stacks' }).click();
  await sees('#stacks', 'the option token is not set');
  await sees('#status', 'Live');
});

test('a link to a guarded route makes the browser ask for the token', async () => {
  const { admin } = await startAdmin({ token: 'correct:horse' });
  const httpCredentials = { username: 'anyone', password: 'correct:horse' };
  const { page, sees } = await open(admin.url, { httpCredentials, failures: /status of 404/ });

  await page.getByRole('link', { name: 'Threads' }).click();
  await sees('body', 'main: running');
});

test('the example shows it under load, with its checks, workers and runtime', async () => {
  const command = ['examples/server/main.js', '--serve', '--port=0', '--seconds=1'];
  const example = startDaemon(process.execPath, command, { cwd: PROJECT });
  await vi.waitFor(() => expect(example.output()).toContain('dashboard is at'), PATIENTLY);

  const { page, sees } = await open(/dashboard is at (\S+)/.exec(example.output())[1]);
  await page.getByRole('button', { name: 'route=/orders' }).click();
  await sees('#rate-chart figcaption', /Now\s*[1-9]/);
  await sees('#checks', 'database');
  await sees('#vitals', /CPU.*\d%.*Resident memory\s+\d+ MiB/s);
  await sees('#thread-rows', /worker \d+\s+Turning\s+[\d.]+%/);
});
