// The page's answer and its private data, without a browser. test/interop has the browser.

import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { Histogram, MetricRegistry, UniformReservoir } from 'shardmeter';
import { Result } from 'shardmeter/health';
import { registerRuntimeMetrics } from 'shardmeter/runtime';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { PATIENTLY, startAdmin } from '../support/admin';
import { AWKWARD_VALUES } from '../support/awkward-text';
import { registerPool } from '../support/dashboard';
import { PROJECT } from '../support/processes';

async function start(options = {}) {
  const started = await startAdmin(options);
  const data = async (query) => (await started.get(`/?${new URLSearchParams(query)}`)).json();

  const overview = (query = {}) => data({ data: 'overview', ...query });
  const detail = async (search) => {
    const { rows } = await overview({ search });
    return (await overview({ selected: rows[0].id })).selected;
  };
  return {
    ...started,
    overview,
    detail,
    health: (query = {}) => data({ data: 'health', ...query }),
  };
}

describe.each([false, true])('with thread: %s', (thread) => {
  test("the policy allows the page's own script and style, and nothing else", async () => {
    const { headers, text } = await (await start({ thread })).get('/');
    const policy = headers['content-security-policy'];

    for (const tag of ['script', 'style']) {
      const [, source] = new RegExp(`<${tag}[^>]*>(.*?)</${tag}>`, 's').exec(text);
      const hash = createHash('sha256').update(source).digest('base64');
      expect(policy).toContain(`${tag}-src 'sha256-${hash}';`);
    }
    expect(policy).toContain("default-src 'none'");
    expect(policy).not.toContain('unsafe');
    expect(text).toMatch(/Leon Sorokin\s+Permission is hereby granted/);
  });

  test('each kind comes with its figures', async () => {
    const { registry, overview } = await start({ thread });
    registry.counter('a.level').dec(2);
    registry.counter('b.total', { monotonic: true, unit: 'bytes' }).inc(3);
    registry.gauge('c.gauge').setValue(1.5);
    registry.meter('d.meter').mark(4);
    registry.timer('e.timer', { tags: { route: '/' } }).update(5, 'milliseconds');
    registry.histogram('f.empty');

    const { rows } = await overview();
    expect(rows).toMatchObject([
      { kind: 'counter', level: -2 },
      { kind: 'counter', count: 3, unit: 'bytes' },
      { kind: 'gauge', level: 1.5 },
      { kind: 'meter', count: 4, minuteRate: expect.any(Number) },
      { tags: [['route', '/']], unit: 'nanoseconds', count: 1, quantiles: { p50: 5e6, max: 5e6 } },
      { kind: 'histogram', count: 0 },
    ]);
    expect(rows[5].quantiles).toBeUndefined();
  });

  test('all pages share a run of the health checks for a while, unless one asks anew', async () => {
    const { healthChecks, health } = await start({ thread });
    let runs = 0;
    healthChecks.register('db', () => Result.unhealthy(new Error(`Run ${++runs}`)));

    const answers = await Promise.all([health(), health(), health()]);
    for (const { checks } of answers) {
      expect(checks).toEqual([
        { name: 'db', healthy: false, message: 'Run 1', durationMillis: expect.any(Number) },
      ]);
    }
    expect((await health({ fresh: true })).checks[0].message).toBe('Run 2');
  });

  test('what a route that is off would show does not come out through the page', async () => {
    const paths = { metrics: false, healthcheck: false, threads: false };
    const { registry, get, overview } = await start({ thread, paths });
    registerPool(registry, 'db');

    expect(await overview()).toMatchObject({ total: 0, rows: [], pools: [], threads: [] });
    expect((await get('/?data=health')).status).toBe(404);
  });
});

test('the health checks run again once their results are 15 seconds old', async () => {
  const { healthChecks, health } = await start();
  const check = vi.fn();
  healthChecks.register('db', check);
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());

  for (const [millis, runs] of [
    [0, 1],
    [14_999, 1],
    [1, 2],
  ]) {
    vi.advanceTimersByTime(millis);
    await health();
    expect(check).toHaveBeenCalledTimes(runs);
  }
});

test('of 10,000 series only one page and the selected one are sent', async () => {
  const { registry, overview } = await start();
  for (let index = 0; index < 10_000; index++) {
    const tags = { shard: String(index).padStart(4, '0') };
    registry.counter('queue.depth', { tags }).inc(index);
  }

  const last = await overview({ page: 199 });
  expect(last).toMatchObject({ total: 10_000, matched: 10_000 });
  expect(last.rows.map(({ level }) => level)).toEqual(
    Array.from({ length: 50 }, (_, index) => 9950 + index),
  );
  expect((await overview({ page: 200 })).rows).toEqual([]);
  expect((await overview({ selected: last.rows[49].id })).selected.level).toBe(9999);
});

test('a reservoir is read only while its series is on show', async () => {
  const { registry, overview } = await start();
  const getSnapshot = vi.fn(() => new Histogram().getSnapshot());
  const reservoir = { size: () => 0, update() {}, getSnapshot };
  registry.histogram('costly', { reservoir });
  registry.counter('cheap');

  await overview({ search: 'cheap' });
  expect(getSnapshot).not.toHaveBeenCalled();
  await overview({ search: 'costly' });
  expect(getSnapshot).toHaveBeenCalledOnce();
});

test.each([
  [{ search: 'HTTP' }, 3],
  [{ search: ' requests   method=get ' }, 1],
  [{ search: 'http', kind: 'meter' }, 1],
  [{ search: '.*' }, 0],
  [{ search: 'İ'.repeat(256) }, 0],
])('the search %j finds %i series', async (query, matched) => {
  const { registry, overview } = await start();
  for (const method of ['GET', 'POST']) registry.timer('http.requests', { tags: { method } });
  registry.meter('http.errors');
  registry.meter('jobs');

  expect(await overview(query)).toMatchObject({ total: 4, matched });
});

test('awkward and very long names each have an id of their own, and come unchanged', async () => {
  const { registry, overview } = await start();
  const family = registry.gaugeFamily('k'.repeat(1024), ['__proto__']);
  const values = [...AWKWARD_VALUES, '€'.repeat(8000)];
  values.forEach((value, index) => family.with({ ['__proto__']: value }).setValue(index));

  const { rows } = await overview();
  expect(rows).toHaveLength(values.length);
  for (const { id, level } of rows) {
    expect((await overview({ selected: id })).selected.tags).toEqual([
      ['__proto__', values[level]],
    ]);
  }
});

test('a gauge that is no finite number comes as text, and one that throws as its error', async () => {
  const { registry, overview } = await start();
  const values = [NaN, -Infinity, 'up', true, { a: [1] }, 'x'.repeat(999), null];
  values.forEach((value, index) => registry.gauge(`g${index}`, () => value));
  registry.gauge('thrower', () => JSON.parse('{'));

  const { rows } = await overview();
  expect(rows.pop().error).toContain('JSON');
  expect(rows.map(({ level }) => level)).toEqual([
    ...['NaN', '-Infinity', 'up', 'true', '{"a":[1]}'],
    `${'x'.repeat(256)}…`,
    undefined,
  ]);
});

test.each([
  ['narrow', [10, 10, 10, 20]],
  ['wide', [1, 1, 1, 1e6]],
  ['with zeros', [0, 0, 0, 0.5, 1, 500]],
  ['negative', [-7, -7, -7, 900]],
  ['huge', [-1e308, -1e308, -1e308, 1e308]],
  ['all one', [3, 3]],
])('the bins of %s values hold each value once', async (_, values) => {
  const { registry, detail } = await start();
  const histogram = registry.histogram('sizes', { reservoir: new UniformReservoir() });
  for (const value of values) histogram.update(value);

  const { edges, shares } = (await detail('sizes')).bins;
  expect([edges[0], edges.at(-1)]).toEqual([values[0], values.at(-1)]);
  expect(edges).toEqual(edges.toSorted((a, b) => a - b));
  expect(shares).toEqual(
    edges.slice(1).map((edge, bin) => {
      const inside = values.filter((value) => value <= edge && (bin === 0 || value > edges[bin]));
      return inside.length / values.length;
    }),
  );
});

test("a timer's bins grow in width, and show two modes apart", async () => {
  const { registry, detail } = await start();
  const timer = registry.timer('query', { description: 'Time of a query' });
  for (let index = 0; index < 1000; index++) timer.update(index < 900 ? 1 : 10_000, 'milliseconds');

  const { description, bins } = await detail('query');
  expect(description).toBe('Time of a query');
  expect(bins.edges[20]).toBeCloseTo(100e6, 0);
  expect(bins.shares).toEqual([0.9, ...Array(38).fill(0), 0.1]);
});

test('pools are gathered by their tag whatever the search, and stop at 50', async () => {
  const { registry, overview } = await start();
  registerPool(registry, 'a', { active: 7, idle: 1, pending: 2 });
  registry.gauge('eu.pool.connections.idle', () => 4, { tags: { pool: 'a', zone: '1' } });
  registry.gauge('other', () => 1, { tags: { pool: 'not one' } });

  expect((await overview({ search: 'nothing' })).pools).toEqual([
    {
      ...{ name: 'a', total: 8, active: 7, idle: 1, pending: 2, max: 10, timeouts: 1 },
      ...{ acquireP99: 3e6, usageP99: 40e6 },
    },
    { name: 'eu.a zone=1', idle: 4 },
  ]);

  for (let index = 0; index < 60; index++) registerPool(registry, `more ${index}`);
  const { pools, poolCount } = await overview();
  expect([pools.length, poolCount]).toEqual([50, 62]);
});

test.each(['shardmeter', 'prom-client'])(
  'threads and vitals come under %s names',
  async (names) => {
    const { registry, overview } = await start();
    const runtime = registerRuntimeMetrics(registry, { names });
    onTestFinished(() => runtime.stop());

    const number = expect.any(Number);
    await vi.waitFor(async () => {
      const { threads, vitals } = await overview();
      expect(vitals).toEqual({ cpuSeconds: number, residentBytes: number, uptimeSeconds: number });
      expect(threads[0]).toMatchObject({
        label: 'main',
        ...{ stalledMillis: number, utilization: number, delayP99: number, heapBytes: number },
      });
    }, PATIENTLY);
  },
);

test('a source of its own that ignores filters is searched all the same', async () => {
  const inner = new MetricRegistry();
  for (const name of ['a', 'b']) inner.counter(name);
  const { overview } = await start({ registry: { snapshot: () => inner.snapshot() } });

  expect(await overview({ search: 'b' })).toMatchObject({ total: 2, rows: [{ key: 'b' }] });
});

test.each([
  ['data=x', 'data'],
  ['data=overview&kind=x', 'kind'],
  ['data=overview&page=-1', 'page'],
  ['data=overview&selected=x', 'selected'],
  [`data=overview&search=${'x'.repeat(257)}`, 'search'],
  ['data=health&fresh=x', 'fresh'],
])('the query %s is refused by the name of its parameter', async (query, name) => {
  const { status, text } = await (await start()).get(`/?${query}`);
  expect([status, text]).toEqual([400, expect.stringContaining(`parameter ${name} `)]);
});

test('a browser is asked for a password, unless the page has tried a token', async () => {
  const { get } = await start({ token: 'right' });
  const challengeTo = async (headers) =>
    (await get('/threads', headers)).headers['www-authenticate'];

  expect(await challengeTo({})).toMatch(/^Basic .*, Bearer /);
  expect(await challengeTo({ authorization: 'Bearer wrong' })).toBe('Bearer realm="admin"');
});

test("the chart library is in the ES modules once, and not in the core's import", async () => {
  const folder = join(PROJECT, 'dist/esm');
  const modules = readdirSync(folder).filter((name) => name.endsWith('.js'));
  const all = modules.map((name) => readFileSync(join(folder, name), 'utf8')).join('');
  expect(all.match(/Leon Sorokin/g)).toHaveLength(1);

  const { outputFiles } = await build({
    entryPoints: [join(folder, 'index.js')],
    ...{ bundle: true, treeShaking: false, platform: 'node', write: false },
  });
  expect(outputFiles[0].text).toContain('MetricRegistry');
  expect(outputFiles[0].text).not.toContain('uPlot');
});

test('the page of the selected series is told, unless it does not match the search', async () => {
  const { registry, overview } = await start();
  for (let index = 100; index < 220; index++) registry.counter('jobs', { tags: { index } });

  const selected = (await overview({ search: 'index=219' })).rows[0].id;
  const pageWith = async (search) => (await overview({ selected, search })).selectedPage;
  expect(await Promise.all(['', 'index=2', 'index=1'].map(pageWith))).toEqual([2, 0, undefined]);
});

test('a pool comes with the worst of its failing checks, and with what its gauge threw', async () => {
  const { registry, healthChecks, overview, health } = await start();
  for (const pool of ['a', 'b']) registerPool(registry, pool);
  registry.gauge('pool.connections', () => JSON.parse('{'), { tags: { pool: 'c' } });
  for (const check of ['a.saturation', 'a.connectivity', 'b.saturation']) {
    healthChecks.register(`pool.${check}`, () => false);
  }

  await health();
  expect((await overview()).pools).toMatchObject([
    { failing: 'connectivity' },
    { failing: 'saturation' },
    { error: expect.stringContaining('JSON') },
  ]);
});
