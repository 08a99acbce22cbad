import { gunzipSync } from 'node:zlib';
import { Profile } from 'pprof-format';
import { NoopMetricRegistry, ScopeProvider } from 'shardmeter';
import { Result } from 'shardmeter/health';
import { renderJson } from 'shardmeter/json';
import { CONTENT_TYPES, renderPrometheus } from 'shardmeter/prometheus';
import { describe, expect, test, vi } from 'vitest';
import { ask, gate, PATIENTLY, startAdmin } from '../support/admin';
import { referenceRegistry } from '../support/reference-registry';
import { startWorker } from '../support/workers';

const JSON_TYPE = 'application/json; charset=utf-8';
const PROTOBUF = 'application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily';

const never = () => new Promise(() => {});

async function startSpinner() {
  const { worker, next } = startWorker(function spinForever(_, __, post) {
    post('spinning');
    for (;;);
  });
  await next();
  return worker;
}

describe.each([false, true])('with thread: %s', (thread) => {
  const start = (options = {}) => startAdmin({ thread, ...options });

  test('every route answers and forbids caching, and others are refused', async () => {
    const { admin, get } = await start();
    expect(admin.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);

    const statuses = {
      '/': 200,
      '/ping/': 200,
      '/metrics': 200,
      '/healthcheck': 501,
      '/threads': 200,
      '/x': 404,
    };
    for (const [path, status] of Object.entries(statuses)) {
      const headers = { 'cache-control': 'must-revalidate,no-cache,no-store' };
      expect(await get(path), path).toMatchObject({ status, headers });
    }

    expect((await get('/ping')).text).toBe('pong\n');
    expect(await get('/ping', {}, { method: 'HEAD' })).toMatchObject({ status: 200, text: '' });
    expect(await get('/ping', {}, { method: 'POST' })).toMatchObject({
      status: 405,
      headers: { allow: 'GET, HEAD' },
    });
  });

  test('paths can be moved or turned off, and the page follows and escapes the name', async () => {
    const paths = { ping: '/-/alive', pprof: false };
    const { admin, get } = await start({ paths, basePath: '/ops', serviceName: '<b>&' });

    const { text } = await get('');
    const links = [...text.matchAll(/<a [^>]*href="(.*?)"/g)].map(
      ([, href]) => new URL(href, admin.url),
    );
    expect(text).toContain('&#60;b&#62;&#38;');
    expect(links.map(String)).toContain(`${admin.url}/-/alive`);
    for (const link of links) expect((await ask(link)).status).not.toBe(404);
    for (const path of ['/ping', '/pprof']) expect((await get(path)).status).toBe(404);
  });

  test("/metrics is Dropwizard's JSON, in the units that were asked for", async () => {
    const { registry } = referenceRegistry();
    const units = { durationUnit: 'seconds', showSamples: true };
    const { get } = await start({ registry, ...units, corsOrigin: '*' });

    expect((await get('/metrics')).text).toBe(String(await renderJson(registry, units)));
    expect(await get('/metrics?pretty')).toMatchObject({
      text: String(await renderJson(registry, { ...units, pretty: true })),
      headers: { 'access-control-allow-origin': '*' },
    });
  });

  test('/metrics gives each Prometheus format by Accept or by name, gzipped on request', async () => {
    const { registry, get } = await start();
    registry.counter('jobs').inc(7);

    for (const [format, accept] of Object.entries(CONTENT_TYPES)) {
      const expected = await renderPrometheus(registry, { format });
      const { headers, body } = await get('/metrics', { accept, 'accept-encoding': 'br, gzip' });
      expect(headers).toMatchObject({ 'content-type': accept, 'content-encoding': 'gzip' });
      expect(gunzipSync(body)).toEqual(expected);

      const plain = await get(`/metrics?format=${format}`, { 'accept-encoding': 'gzip;q=0, *' });
      expect(plain.body).toEqual(expected);
    }
  });

  test('/metrics serves a provider with its later scopes, and a registry that is off', async () => {
    const { registry, get } = await start({ registry: new ScopeProvider() });
    registry.scope('acme').counter('orders').inc(2);
    expect((await get('/metrics?format=text')).text).toContain('orders{scope="acme"} 2');

    const off = await start({ registry: new NoopMetricRegistry() });
    off.registry.counter('orders').inc();
    expect((await off.get('/metrics')).json().counters).toEqual({});
  });

  test('/metrics/<name> gives one metric with its tags, and filters by them', async () => {
    const { registry, get } = await start();
    const family = registry.counterFamily('a/ü b', ['method', 'route']);
    family.with({ method: 'GET', route: '/users/:id' }).inc(1);
    family.with({ method: 'PUT', route: '/users/:id' }).inc(2);
    registry.counter('other').inc();
    const path = `/metrics/${encodeURIComponent('a/ü b')}`;

    const all = (await get(`${path}?pretty`)).json();
    expect(all).toMatchObject({
      name: 'a/ü b',
      tags: { method: ['GET', 'PUT'], route: ['/users/:id'] },
    });
    expect(Object.keys(all.counters)).toHaveLength(2);

    const { counters } = (await get(`${path}?tag=method:PUT&tag=route:/users/:id`)).json();
    expect(Object.values(counters)).toMatchObject([{ count: 2 }]);
    expect((await get('/metrics/other?format=text')).text).toMatch(/^other 1$/m);
    expect((await get(`${path}?tag=method:put`)).status).toBe(404);
    expect((await get('/metrics/nothing')).status).toBe(404);
  });

  test('/healthcheck follows the checks as they come and go', async () => {
    const { healthChecks, get } = await start();
    healthChecks.register('9', () => Result.healthy('fine', { lag: 3 }));
    healthChecks.register('10', () => true);

    const passing = await get('/healthcheck');
    expect(passing).toMatchObject({ status: 200, text: expect.stringMatching(/^\{"10":.*"9":/) });
    expect(passing.json()[9]).toMatchObject({ healthy: true, message: 'fine', lag: 3 });

    healthChecks.register('__proto__', () => Promise.reject(new RangeError('down')));
    const failing = await get('/healthcheck?pretty');
    expect(failing.status).toBe(500);
    expect(failing.json()['__proto__'].error).toMatchObject({ type: 'RangeError' });
    expect((await get('/healthcheck?httpStatusIndicator=false')).status).toBe(200);

    healthChecks.close();
    expect((await get('/healthcheck')).status).toBe(501);
  });

  test('/healthcheck answers though one check never settles and a scheduled one hangs', async () => {
    const { healthChecks, get } = await start();
    const scheduled = vi.fn(never).mockReturnValueOnce(true);
    healthChecks.register('hung', never, { timeout: 50 });
    healthChecks.register('scheduled', scheduled, { period: 20, timeout: '1m' });

    await vi.waitFor(async () => {
      const { status, json } = await get('/healthcheck');
      expect(status).toBe(500);
      expect(json()).toMatchObject({
        hung: { healthy: false, message: 'Timed out after 50 ms' },
        scheduled: { healthy: false, message: expect.stringContaining('healthy but it expired') },
      });
      expect(scheduled).toHaveBeenCalledTimes(2);
    }, PATIENTLY);
  });

  test('/threads shows a spinning, a waiting and an idle worker', async () => {
    const { get } = await start();
    const spinning = await startSpinner();
    const lock = gate();
    const waiting = startWorker(function awaitLock(_, word) {
      Error.stackTraceLimit = 0;
      const prepare = (Error.prepareStackTrace = () => 'nothing');
      Atomics.wait(word, 0, 0);
      return [Error.stackTraceLimit, Error.prepareStackTrace === prepare];
    }, lock.word);
    const idle = startWorker(() => {});

    await vi.waitFor(async () => {
      const { threads } = (await get('/threads', { accept: 'application/json' })).json();
      expect(threads).toMatchObject([
        { threadId: 0, name: 'main' },
        { threadId: spinning.threadId, name: '', state: 'running' },
        { threadId: waiting.worker.threadId, state: 'waiting' },
        { threadId: idle.worker.threadId, state: 'idle', stack: [] },
      ]);
      expect(threads[2].stack[1]).toContain('awaitLock');
      expect((await get('/threads')).text).toMatch(
        /worker \d+: running, event loop stalled for \d+ ms\n {4}at spinForever/,
      );
    }, PATIENTLY);

    lock.open();
    expect(await waiting.result).toEqual([0, true]);
  });

  test('the dashboard can be turned off, with its data', async () => {
    const { get } = await start({ dashboard: false });
    for (const path of ['/', '/?data=overview']) expect((await get(path)).status).toBe(404);
    expect((await get('/metrics')).status).toBe(200);
  });

  test('/pprof gives a profile that a pprof decoder reads, or one for DevTools', async () => {
    const { get } = await start();
    const { worker, result } = startWorker(() => {
      setInterval(function burnCpu() {
        for (let turn = 0; turn < 1e7; turn++);
      });
    });
    await result;
    const path = `/pprof?duration=0.2&frequency=500&thread=${worker.threadId}`;

    await vi.waitFor(async () => {
      const profile = Profile.decode(gunzipSync((await get(path)).body));
      const text = (index) => profile.stringTable.strings[index];
      const nameAt = (id) => {
        const [{ functionId }] = profile.location.find((location) => location.id === id).line;
        return text(profile.function.find((candidate) => candidate.id === functionId).name);
      };

      const types = profile.sampleType.map(({ type, unit }) => `${text(type)}/${text(unit)}`);
      expect(types).toEqual(['samples/count', 'cpu/nanoseconds']);
      expect(Number(profile.period)).toBe(2e6);
      expect(Math.abs(Number(profile.timeNanos) / 1e6 - Date.now())).toBeLessThan(60_000);

      const [heaviest] = profile.sample.toSorted((a, b) => Number(b.value[0]) - Number(a.value[0]));
      expect(nameAt(heaviest.locationId[0])).toBe('burnCpu');
      expect(Number(heaviest.value[1])).toBeGreaterThan(0);
      expect(Number(heaviest.value[1])).toBeLessThanOrEqual(Number(profile.durationNanos));
    }, PATIENTLY);

    const { headers, json } = await get('/pprof?duration=50ms&format=cpuprofile');
    expect(headers['content-disposition']).toContain('.cpuprofile');
    expect(json().nodes[0].callFrame.functionName).toBe('(root)');
  });

  test('/pprof takes one profile at a time, and stops when its client leaves', async () => {
    const { get } = await start();
    const clients = [new AbortController(), new AbortController()];
    const asking = clients.map(({ signal }) => get('/pprof?duration=60', {}, { signal }));
    expect((await Promise.race(asking)).status).toBe(409);

    for (const client of clients) client.abort();
    await Promise.allSettled(asking);
    await vi.waitFor(
      async () => expect((await get('/pprof?duration=1ms')).status).toBe(200),
      PATIENTLY,
    );
  });

  test('close() cuts off a profile and frees the port, which a second server could not take', async () => {
    const { admin, get } = await start();
    const port = Number(new URL(admin.url).port);
    await expect(start({ port })).rejects.toMatchObject({
      code: 'SHARDMETER_IO',
      message: expect.stringContaining(`port ${port}`),
      cause: { code: 'EADDRINUSE' },
    });

    const asking = [get('/pprof?duration=60'), get('/pprof?duration=60')];
    await Promise.race(asking);
    await Promise.all([admin.close(), admin.close()]);
    await expect(Promise.all(asking)).rejects.toThrow();

    const again = await start({ port });
    await vi.waitFor(
      async () => expect((await again.get('/pprof?duration=1ms')).status).toBe(200),
      PATIENTLY,
    );
  });
});

test.each([
  ['*/*', JSON_TYPE],
  ['text/html,application/xml;q=0.9,*/*;q=0.8', JSON_TYPE],
  ['application/json, text/plain, */*', JSON_TYPE],
  ['image/png', JSON_TYPE],
  ['TEXT/*', CONTENT_TYPES.text],
  ['*/*, application/json;q=0', CONTENT_TYPES.text],
  [
    'application/openmetrics-text;version=1.0.0,text/plain;version=0.0.4;q=0.5,*/*;q=0.1',
    CONTENT_TYPES.openmetrics,
  ],
  [`${PROTOBUF};encoding=delimited;q=0.6,text/plain;version=0.0.4;q=0.3`, CONTENT_TYPES.protobuf],
  [`${PROTOBUF};encoding=text,text/plain;q=0.3`, CONTENT_TYPES.text],
])('Accept: %s gets %s', async (accept, type) => {
  const { get } = await startAdmin();
  expect((await get('/metrics', { accept })).headers['content-type']).toBe(type);
});

test('a source that throws costs one answer, not the server', async () => {
  const { get } = await startAdmin({ registry: { snapshot: () => JSON.parse('{') } });
  expect(await get('/metrics')).toMatchObject({
    status: 500,
    text: expect.stringContaining('SyntaxError'),
  });
  expect((await get('/ping')).status).toBe(200);
});
