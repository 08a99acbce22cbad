// One scrape for the drop-in's metrics and our own.

import { setTimeout } from 'node:timers/promises';
import real from 'prom-client';
import { MetricRegistry, RegistrySnapshot } from 'shardmeter';
import { startInspection } from 'shardmeter/inspect';
import { MetricProducer } from 'shardmeter/opentelemetry';
import client, { Counter, Gauge, register, Registry } from 'shardmeter/prom-client';
import { renderPrometheus } from 'shardmeter/prometheus';
import { ConsoleReporter } from 'shardmeter/reporters';
import { registerRuntimeMetrics } from 'shardmeter/runtime';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { during } from '../instrument/scrape';
import { startAdmin } from '../support/admin';
import { captureWarnings } from '../support/checks';
import { sandbox } from '../support/inspection';
import { clearAfterwards, inThread, samplesIn, scrape } from './threads';

beforeEach(clearAfterwards);

const rendered = async (source, format = 'text') =>
  samplesIn(String(await renderPrometheus(source, { format })));

/** Prometheus takes labels and lines in any order. */
const normal = (samples) =>
  samples.map((line) => line.replace(/\{(.*)\}/, (_, all) => `{${all.split(',').sort()}}`)).sort();

function including(other, options?) {
  const metrics = new MetricRegistry(options);
  metrics.include(other);
  return metrics;
}

function fill(registry, { Counter, Gauge, Histogram } = client) {
  const common = { help: 'Help', labelNames: ['b', '__a'], registers: [registry] };
  const jobs = new Counter({ ...common, name: 'jobs' });
  jobs.inc({ b: 2, __a: '' }, 3);
  jobs.inc({ b: undefined });
  new Histogram({ ...common, name: 'sizes', buckets: [1, 5] }).observe({ b: 1 }, 2);
  new Gauge({
    ...common,
    name: 'level',
    async collect() {
      await setTimeout(2);
      this.set(7);
    },
  });
  registry.setDefaultLabels({ zone: 'z' });
  return registry;
}

describe('an included registry of the drop-in', () => {
  test.each(['text', 'openmetrics'])('has the samples of its own scrape in %s', async (format) => {
    const metrics = including(fill(register), { tags: { service: 'new' } });
    const waits = new client.Summary({
      name: 'waits',
      help: 'h',
      labelNames: ['le'],
      percentiles: [0.3],
    });
    waits.observe({ le: 'empty' }, 1);
    waits.reset();
    waits.observe({ le: 'full' }, 4);
    metrics.meter('moved').mark();

    const samples = normal(await rendered(metrics, format));
    expect(samples).toEqual(normal([...(await scrape()), 'moved_total{service="new"} 1']));

    const copy = RegistrySnapshot.deserialize(metrics.snapshot().serialize());
    expect(normal(await rendered(copy, format))).toEqual(samples);
  });

  test('has the counter names of its own content type', async () => {
    const registry = new Registry(client.openMetricsContentType);
    new Counter({ name: 'jobs', help: 'h', registers: [registry] }).inc();
    expect(await rendered(including(registry))).toEqual(await scrape(registry));
  });

  test("has prom-client's own metrics, until they are removed", async () => {
    const registry = fill(new Registry(), real);
    const warnings = captureWarnings();
    const metrics = including(registry);
    expect(normal(await rendered(metrics))).toEqual(normal(await scrape(registry)));

    registry.getSingleMetric('jobs').remove({ b: 2, __a: '' });
    registry.removeSingleMetric('sizes');
    expect(normal(await rendered(metrics))).toEqual(normal(await scrape(registry)));
    expect(await warnings()).toMatchObject([{ code: 'SHARDMETER_UNMEASURED' }]);
  });

  test("is live, has the workers' metrics and those of two registries, and stops", async () => {
    const [metrics, second] = [new MetricRegistry(), new Registry()];
    const inclusion = metrics.include(register);
    const both = new Counter({
      name: 'both',
      help: 'h',
      labelNames: ['a'],
      registers: [register, second],
    });
    const throughAlias = including(second);
    await inThread(({ Counter }) => new Counter({ name: 'theirs', help: 'h' }).inc(9));

    for (const a of [1, 2]) {
      both.inc({ a });
      expect(await rendered(throughAlias)).toHaveLength(a);
    }
    metrics.removeMatching(() => true);
    expect(await rendered(metrics)).toEqual(['both{a="1"} 1', 'both{a="2"} 1', 'theirs 9']);

    inclusion.stop();
    expect(await rendered(metrics)).toEqual([]);
  });

  test('reaches the admin thread, the command and a reporter', async () => {
    const metrics = including(fill(register));
    metrics.counter('own').inc();

    let output = '';
    await new ConsoleReporter(metrics, { output: { write: (text) => (output += text) } }).report();
    expect(output).toMatch(/level\{zone=z\}\s+value = 7[^]*own/);

    const { get } = await startAdmin({ registry: metrics, thread: true });
    const { text } = await get('/metrics', { accept: 'text/plain' });
    expect(normal(samplesIn(text))).toEqual(normal([...(await scrape()), 'own 1']));

    const { directory, shardmeter } = sandbox();
    const inspection = await startInspection({ registry: metrics, directory });
    onTestFinished(() => inspection.close());
    const { stdout, stderr } = await shardmeter('snapshot');
    expect(stdout, stderr).toMatch(/jobs\{b=undefined, zone=z\}/);
  });

  test('wins a name that both have, with one warning for each', async () => {
    const warnings = captureWarnings();
    const metrics = including(register);
    new Counter({ name: 'jobs_total', help: 'h' }).inc(5);
    new Gauge({ name: 'level', help: 'h' }).set(3);
    metrics.meter('jobs').mark();
    metrics.timer('level').update(1, 's');

    await rendered(metrics);
    expect(await rendered(metrics)).toEqual(['jobs_total 5', 'level 3']);
    expect(await warnings()).toMatchObject([
      { code: 'SHARDMETER_CONFLICT' },
      { code: 'SHARDMETER_CONFLICT' },
    ]);
  });
});

test('a MetricRegistry can be included, but not in itself, and nothing else can', async () => {
  const other = new MetricRegistry();
  const metrics = including(other, { tags: { zone: 'z' } });
  metrics.include(other);
  other.meter('jobs').mark();

  expect(await rendered(metrics)).toEqual(['jobs_total{zone="z"} 1']);
  expect(() => other.include(metrics)).toThrow('in itself');
  expect(() => metrics.include(new real.Registry())).toThrow(
    'a Registry of shardmeter/prom-client',
  );
});

describe.each([
  ['included', (metrics) => (metrics.include(register), metrics)],
  [
    'merged by hand',
    (metrics) => ({
      snapshot: (filter) =>
        RegistrySnapshot.merge([register.snapshot(filter), metrics.snapshot(filter)]),
    }),
  ],
])('%s', (_, join) => {
  test.each(['shardmeter', 'prom-client'])(
    'each runtime metric shows once beside the names of %s',
    async (names) => {
      const warnings = captureWarnings();
      const metrics = new MetricRegistry();
      client.collectDefaultMetrics();
      during(registerRuntimeMetrics(metrics, { names }));

      const text = String(await renderPrometheus(join(metrics)));
      const families = text.match(/(?<=^# TYPE )\w+/gm);
      expect(new Set(families).size).toBe(families.length);
      expect(text).not.toMatch(/^\w+_[\da-f]{8}(_\w+)? /m);
      expect(Number(/^process_resident_memory_bytes (\d+)/m.exec(text)[1])).toBeLessThan(
        1.5 * process.memoryUsage.rss(),
      );
      expect(await warnings()).toEqual([]);
    },
  );

  test('an async collect() is current', async () => {
    const source = join(new MetricRegistry());
    let runs = 0;
    new Gauge({
      name: 'runs',
      help: 'h',
      async collect() {
        await setTimeout(2);
        this.set(++runs);
      },
    });

    for (const least of [1, 2]) {
      expect(await rendered(source)).toEqual([`runs ${Math.max(runs, least)}`]);
    }
  });
});

test('a total that collect() states again is the same series, with a delta of 0', async () => {
  new Counter({
    name: 'read_total',
    help: 'h',
    collect() {
      this.reset();
      this.inc(1000);
    },
  });

  const producer = new MetricProducer(including(register), { temporality: 'delta' });
  let total = 0;
  for (let round = 0; round < 3; round++) {
    const { scopeMetrics } = (await producer.collect()).resourceMetrics;
    total += scopeMetrics[0]?.metrics[0]?.dataPoints[0].value ?? 0;
    await register.metrics();
  }
  expect(total).toBe(1000);
});
