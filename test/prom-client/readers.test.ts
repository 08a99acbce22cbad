// The rest of shardmeter, reading a registry of the drop-in.

import { setTimeout } from 'node:timers/promises';
import real from 'prom-client';
import { MetricFilter, MetricRegistry, RegistrySnapshot } from 'shardmeter';
import { startInspection } from 'shardmeter/inspect';
import { MetricProducer } from 'shardmeter/opentelemetry';
import { Counter, Gauge, Histogram, register, Registry, Summary } from 'shardmeter/prom-client';
import { renderPrometheus } from 'shardmeter/prometheus';
import { ConsoleReporter } from 'shardmeter/reporters';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { PATIENTLY, startAdmin } from '../support/admin';
import { captureWarnings } from '../support/checks';
import { sandbox } from '../support/inspection';
import { clearAfterwards, inThread, samplesIn } from './threads';

beforeEach(clearAfterwards);

function fill(registry = register, library = { Counter, Gauge, Histogram, Summary }) {
  const common = { help: 'Help', labelNames: ['b', 'a'], registers: [registry] };
  const jobs = new library.Counter({ ...common, name: 'jobs_total' });
  jobs.inc({ b: 2, a: 'x' }, 3);
  jobs.inc({ b: 1 });
  new library.Gauge({
    ...common,
    name: 'level',
    collect: function () {
      this.set(7);
    },
  });
  new library.Histogram({ ...common, name: 'sizes', buckets: [1, 5, Infinity] }).observe(2);
  new library.Summary({ ...common, name: 'waits' }).observe(4);
  registry.setDefaultLabels({ zone: 'z' });
  return registry;
}

const SAMPLES = [
  'jobs_total{a="x",b="2",zone="z"} 3',
  'jobs_total{b="1",zone="z"} 1',
  'level{zone="z"} 7',
  'sizes_bucket{zone="z",le="1"} 0',
  'sizes_bucket{zone="z",le="5"} 1',
  'sizes_sum{zone="z"} 2',
  'waits_count{zone="z"} 1',
];

const rendered = async (source) => samplesIn(String(await renderPrometheus(source)));

test('a scrape waits for an async collect(), and snapshot() has its last values', async () => {
  let value = 0;
  new Gauge({
    name: 'slow',
    help: 'h',
    async collect() {
      this.reset();
      await setTimeout(5);
      this.set(++value);
    },
  });

  expect(register.snapshot().getNames()).toEqual([]);
  await vi.waitFor(() => expect(value).toBe(1), PATIENTLY);
  expect(await rendered(register)).toEqual(['slow 2']);
  expect(register.snapshot().get('slow').value).toBe(2);
});

test('a scrape waits for a collect() that another has started', async () => {
  let calls = 0;
  new Gauge({
    name: 'slow',
    help: 'h',
    async collect() {
      await setTimeout(20);
      this.set(++calls);
    },
  });

  const scrapes = await Promise.all([rendered(register), rendered(register)]);
  expect(scrapes).toEqual([['slow 1'], ['slow 1']]);
});

test("collect() runs unasked only while the admin server's thread does", async () => {
  const collect = vi.fn();
  new Gauge({ name: 'level', help: 'h', collect });
  const { admin } = await startAdmin({ registry: register, thread: true });
  await vi.waitFor(() => expect(collect.mock.calls.length).toBeGreaterThan(1), PATIENTLY);
  await admin.close();

  await vi.waitFor(async () => {
    collect.mockClear();
    await setTimeout(1600);
    expect(collect).not.toHaveBeenCalled();
  }, PATIENTLY);
});

test.each(['before', 'after'])(
  "a metric that the admin server's thread cannot see gets one warning, registered %s it starts",
  async (when) => {
    const warnings = captureWarnings();
    const registry = new Registry();

    if (when === 'before') fill(registry, real);
    await startAdmin({ registry, thread: true });
    if (when === 'after') fill(registry, real);

    expect(await warnings()).toMatchObject([
      { code: 'SHARDMETER_UNMEASURED', message: expect.stringContaining('jobs_total') },
    ]);
  },
);

test.each([
  ['the default registry', false, () => register],
  ['the default registry from its own thread', true, () => register],
  ['an anonymous registry from its own thread', true, () => new Registry()],
])('the admin server and the dashboard serve %s', async (_, thread, make) => {
  const registry = fill(make());
  const { get } = await startAdmin({ registry, thread });
  const served = async () => samplesIn((await get('/metrics', { accept: 'text/plain' })).text);
  expect(await served()).toEqual(expect.arrayContaining(SAMPLES));

  registry.getSingleMetric('jobs_total').inc({ b: 1 });
  registry.setDefaultLabels({ zone: 'y' });
  expect(await served()).toContain('jobs_total{b="1",zone="y"} 2');
  expect((await get('/?data=overview')).text).toContain('waits');
});

test('the command shows it', async () => {
  const { directory, shardmeter } = sandbox();
  const inspection = await startInspection({ registry: fill(), directory });
  onTestFinished(() => inspection.close());
  const { stdout, stderr } = await shardmeter('top', '-i', '100ms', '--count', '1');
  expect(stdout, stderr).toContain('jobs_total{a=x, b=2, zone=z}');
});

test("a reporter and the OpenTelemetry producer have it, with a worker's metrics", async () => {
  fill();
  await inThread(({ Counter }) => new Counter({ name: 'theirs', help: 'h' }).inc(9));

  let output = '';
  await new ConsoleReporter(register, { output: { write: (text) => (output += text) } }).report();
  expect(output).toMatch(/theirs\{zone=z\}\s+count = 9/);

  const { resourceMetrics, errors } = await new MetricProducer(register).collect();
  const points = Object.fromEntries(
    resourceMetrics.scopeMetrics[0].metrics.map((one) => [one.descriptor.name, one.dataPoints[0]]),
  );
  expect(errors).toEqual([]);
  expect(points).toMatchObject({
    theirs: { value: 9, attributes: { zone: 'z' } },
    level: { value: 7 },
    sizes: { value: { count: 1, buckets: { boundaries: [1, 5], counts: [0, 1, 0] } } },
    waits: { value: { count: 1, sum: 4 } },
  });
});

test('its snapshots filter, serialise, subtract, and merge with a MetricRegistry', async () => {
  const earlier = fill().snapshot();
  register.getSingleMetric('waits').observe(100);
  expect(register.snapshot().since(earlier).get('waits{zone=z}').distribution.size()).toBe(1);
  expect(register.snapshot(MetricFilter.startsWith('lev')).getNames()).toEqual(['level{zone=z}']);

  const metrics = new MetricRegistry();
  metrics.meter('moved').mark();
  const copy = RegistrySnapshot.deserialize(earlier.serialize());
  expect(await rendered(RegistrySnapshot.merge([copy, metrics.snapshot()]))).toEqual(
    expect.arrayContaining([...SAMPLES, 'moved_total 1', 'waits{zone="z",quantile="0.5"} 4']),
  );
});

test("they have the real prom-client's metrics that it lists", async () => {
  expect(await rendered(fill(register, real))).toEqual(expect.arrayContaining(SAMPLES));
});

test('a collect() that fails costs only its own metric, with a warning', async () => {
  const warnings = captureWarnings();
  new Counter({ name: 'jobs_total', help: 'h' }).inc();
  new Gauge({ name: 'broken', help: 'h', collect: () => JSON.parse('') });

  expect(await rendered(register)).toEqual(['jobs_total 1']);
  expect(await rendered(register)).toEqual(['jobs_total 1']);
  expect((await warnings()).map(({ code }) => code)).toEqual(['SHARDMETER_GAUGE_FAILED']);
});
