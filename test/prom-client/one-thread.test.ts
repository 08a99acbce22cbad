// What the random programs of differential.test.ts do not reach.

import { createRequire } from 'node:module';
import real from 'prom-client';
import ours, * as named from 'shardmeter/prom-client';
import { afterEach, describe, expect, test } from 'vitest';
import { captureWarnings } from '../support/checks';
import { runScript } from '../support/processes';
import { scrape } from './threads';

const require = createRequire(import.meta.url);

afterEach(() => [real, ours].forEach(({ register }) => register.clear()));

async function expectSame(program) {
  expect(await program(ours)).toEqual(await program(real));
}

describe('as on prom-client', () => {
  test('the exports, under import and require, where they can be assigned to', () => {
    const expected = [...Object.keys(real), 'ClusterRegistry', 'WorkerRegistry'].sort();
    expect(Object.keys(ours).sort()).toEqual(expected);
    expect(expected.filter((name) => named[name] !== ours[name])).toEqual([]);
    expect(require('shardmeter/prom-client')).toBe(ours);

    for (const kind of ['Counter', 'Gauge', 'Histogram', 'Summary', 'Registry', 'Pushgateway']) {
      expect(ours[kind].name).toBe(kind);
      const methods = Object.getOwnPropertyNames(real[kind].prototype);
      const missing = methods.filter((name) => !(name in ours[kind].prototype));
      expect(missing.filter((name) => name !== 'updateExemplar')).toEqual([]);
    }
  });

  test('there is no cap on series, label length or buckets', () =>
    expectSame(({ Counter, Histogram, linearBuckets, register }) => {
      const counter = new Counter({ name: 'c', help: 'h'.repeat(70_000), labelNames: ['a'] });
      for (let series = 0; series < 12_000; series++) counter.inc({ a: series });
      for (const end of ['1', '2', '1']) counter.inc({ a: `${'😀"'.repeat(40_000)}${end}` });

      const histogram = new Histogram({
        name: 'h',
        help: 'h',
        buckets: linearBuckets(0, 1, 20_000),
      });
      [0, 9000.5, 19_999, 1e6].forEach((value) => histogram.observe(value));
      return register.metrics();
    }));

  test('labels with lone surrogates stay apart, and any object becomes a string', () =>
    expectSame(async ({ Counter, register }) => {
      const counter = new Counter({ name: 'c', help: 'h', labelNames: ['a'] });
      for (const a of ['\ud800', '\ud801', '\ud800', [1, 2], '1,2', {}]) counter.inc({ a });
      return (await register.metrics()).toWellFormed();
    }));

  test('a label that is undefined differs from the string', () =>
    expectSame(({ Counter, register }) => {
      const counter = new Counter({ name: 'c', help: 'h', labelNames: ['a'] });
      for (const labels of [{ a: undefined }, { a: 'undefined' }, {}]) counter.inc(labels);
      return register.metrics();
    }));

  test('a large scrape has the values from before a reset that follows it at once', () =>
    expectSame(({ Counter, register }) => {
      for (const name of ['c', 'd']) {
        const counter = new Counter({ name, help: 'h', labelNames: ['a'] });
        for (let a = 0; a < 5000; a++) counter.inc({ a });
      }
      const text = register.metrics();
      register.resetMetrics();
      return text;
    }));

  test('a child can be taken apart, and a timer reads its labels when it ends', () =>
    expectSame(async ({ Counter, Histogram }) => {
      const counter = new Counter({ name: 'c', help: 'h', labelNames: ['a'] });
      const { inc } = counter.labels('x');
      inc(2);

      const histogram = new Histogram({ name: 'h', help: 'h', labelNames: ['a'], buckets: [] });
      const labels = {};
      const end = histogram.startTimer(labels);
      labels.a = 'late';
      end();
      return [await counter.get(), Object.keys(histogram.hashMap)];
    }));

  test('subclasses, plain objects and a changed _metrics', () =>
    expectSame(async ({ Gauge, Registry, register }) => {
      class Doubled extends Gauge {
        collect() {
          this.set(21);
        }
        async get() {
          const data = await super.get();
          return { ...data, values: data.values.map(({ value }) => ({ value: 2 * value })) };
        }
      }
      class Shouting extends Registry {
        async getMetricsAsString(metric) {
          return (await super.getMetricsAsString(metric)).toUpperCase();
        }
      }

      const shouting = new Shouting();
      new Doubled({ name: 'doubled', help: 'h', registers: [register, shouting] });
      const values = [{ value: 1, labels: { a: 1 } }];
      register.registerMetric({
        name: 'p',
        get: () => ({ name: 'p', help: 'h', type: 'x', values }),
      });
      new Gauge({ name: 'gone', help: 'h' }).set(5);
      delete register._metrics.gone;
      new Gauge({ name: 'gone', help: 'h' }).inc();
      return [await register.metrics(), await shouting.metrics()];
    }));

  test("either library's registry takes the other's metrics", async () => {
    const fill = ({ Counter, Histogram }, registry) => {
      const common = { help: 'h', labelNames: ['a'], registers: [registry] };
      new Counter({ ...common, name: 'c' }).inc({ a: 1 });
      new Histogram({ ...common, name: 'h' }).observe({ a: 1 }, 2);
      return registry.metrics();
    };
    const expected = await fill(real, new real.Registry());
    expect(await fill(real, ours.register)).toBe(expected);
    expect(await fill(ours, real.register)).toBe(expected);
  });

  test('a collect() that throws or rejects fails the scrape', () =>
    expectSame(async ({ Gauge, register }) => {
      const fail = () => Promise.reject(new RangeError('down'));
      const gauge = new Gauge({ name: 'g', help: 'h', collect: fail });
      const first = await register.metrics().catch(String);
      gauge.collect = () => JSON.parse('');
      return [first, await register.metrics().catch(String)];
    }));

  test('the default metrics have the same names, help, labels and aggregators', () =>
    expectSame(async ({ collectDefaultMetrics, Registry }) => {
      const register = new Registry();
      collectDefaultMetrics({ register, prefix: 'app_', labels: { zone: 'a' } });
      expect(() => collectDefaultMetrics(1)).toThrow(TypeError);

      const varying = /_gc_|_active_(resources|handles|requests)$/;
      const metrics = (await register.getMetricsAsJSON()).map(({ values, ...rest }) => ({
        ...rest,
        series: varying.test(rest.name) || values.map(({ labels }) => JSON.stringify(labels)),
      }));
      return [metrics, collectDefaultMetrics.metricsList];
    }));
});

describe('unlike prom-client', () => {
  test("a summary's quantiles are within 1% of the value at their rank", async () => {
    const summary = new ours.Summary({ name: 's', help: 'h' });
    const values = Array.from({ length: 5000 }, (_, at) => (at - 1000) * 1.002 ** at);
    for (const value of values) summary.observe(value);
    values.sort((a, b) => a - b);

    for (const { labels, value } of (await summary.get()).values.slice(0, -2)) {
      const truth = values[Math.ceil(labels.quantile * values.length) - 1];
      expect(Math.abs(value / truth - 1)).toBeLessThan(0.01);
    }
  });

  test('the event loop turns during a large scrape', async () => {
    const counter = new ours.Counter({ name: 'c', help: 'h', labelNames: ['a'] });
    for (let a = 0; a < 30_000; a++) counter.inc({ a });

    const first = Promise.race([
      ours.register.metrics(),
      new Promise((resolve) => setImmediate(resolve, 'turn')),
    ]);
    expect(await first).toBe('turn');
  });

  test('a counter drops NaN, with a warning', async () => {
    const warnings = captureWarnings();
    const counter = new ours.Counter({ name: 'c', help: 'h' });
    [1, NaN, 2].forEach((value) => counter.inc(value));
    expect(await scrape()).toEqual(['c 3']);
    expect((await warnings()).map(({ code }) => code)).toEqual(['SHARDMETER_VALUE_DROPPED']);
  });

  test('no call leaves a wrong or unreadable line', async () => {
    const register = new ours.Registry(ours.openMetricsContentType);
    const common = { help: 'h', labelNames: ['a', 'b'], registers: [register] };
    const gauge = new ours.Gauge({ ...common, name: 'g' });
    const labels = { a: '1,b:2' };
    gauge.inc(labels);
    gauge.inc(Object.assign(labels, { a: 1, b: 2 }));
    gauge.inc({ a: ['"'] });

    const histogram = new ours.Histogram({
      ...common,
      name: 'h',
      buckets: [-1],
      enableExemplars: true,
    });
    const exemplarLabels = { id: 'x'.repeat(127) };
    expect(() => histogram.observe({ value: 1, exemplarLabels })).toThrow(RangeError);

    expect(await scrape(register)).toEqual([
      ...['g{a="1,b:2"} 1', 'g{a="1",b="2"} 1', 'g{a="\\""} 1'],
      ...['h_bucket{le="-1"} 0', 'h_bucket{le="+Inf"} 1', 'h_sum 1', 'h_count 1'],
    ]);
  });

  test("any of their options adds the successor's utilization metrics", async () => {
    ours.collectDefaultMetrics({ eventLoopUtilizationTimeout: 1 });
    const counted = /^nodejs_eventloop_utilization_(summary|histogram)_count [1-9]/gm;
    await expect.poll(async () => (await ours.register.metrics()).match(counted)).toHaveLength(2);
  });
});

describe('in a process of its own', () => {
  const PRELUDE = `
    import { getEngineStats } from 'shardmeter';
    import { Counter, Gauge, Registry, Summary, register } from 'shardmeter/prom-client';`;

  test('at the memory cap new series are dropped, and the others go on', async () => {
    const { stdout, stderr } = await runScript(
      `${PRELUDE}
      const common = { help: 'h', labelNames: ['a'] };
      const counter = new Counter({ ...common, name: 'c' });
      const gauge = new Gauge({ ...common, name: 'g' });
      const summary = new Summary({ ...common, name: 's' });
      for (let a = 0; a < 20000; a++) [counter.inc({ a }), gauge.set({ a }, 1), summary.observe({ a }, 1)];
      counter.inc({ a: 0 });
      const full = await register.metrics();
      register.resetMetrics();
      counter.inc({ a: 'new' });
      console.log(/^c{a="0"} 2$/m.test(full), /overflow|19999|_count.* 0$/m.test(full), await register.getSingleMetricAsString('c'));`,
      { env: { SHARDMETER_MAX_MEMORY: '4MB' } },
    );
    expect(stdout).toMatch(/^true false [^]*\nc\{a="new"\} 1\n$/);
    expect(stderr).toContain('SHARDMETER_OUT_OF_MEMORY');
  });

  test('a program that reaches the memory cap as it starts goes on running', async () => {
    const { stdout } = await runScript(
      `${PRELUDE}
      const counter = new Counter({ name: 'c', help: 'h', labelNames: ['a'] });
      for (let a = 0; a < 100000; a++) counter.inc({ a });
      setTimeout(() => console.log('running'), 1200);`,
      { env: { SHARDMETER_MAX_MEMORY: '4MB' } },
    );
    expect(stdout).toBe('running\n');
  });

  test('memory stays flat as series, metrics and registries come and go', async () => {
    const { stdout } = await runScript(
      `${PRELUDE}
      const kept = new Gauge({ name: 'g', help: 'h', labelNames: ['a'] });
      const sizes = [];
      for (let round = 0; round < 12; round++) {
        kept.reset();
        const dropped = new Summary({ name: 's', help: 'h', labelNames: ['a'] });
        for (let a = 0; a < 1000; a++) [kept.set({ a: round + '.' + a }, 1), dropped.observe({ a }, 1)];
        await register.metrics();
        register.removeSingleMetric('s');
        for (const turn of [1, 2]) await new Promise((resolve) => setTimeout(resolve, 1, gc()));
        sizes.push(getEngineStats().memoryBytes + process.memoryUsage().heapUsed);
      }
      console.log(Math.max(...sizes.slice(8)) / Math.max(...sizes.slice(0, 4)));`,
      { flags: ['--expose-gc'] },
    );
    expect(Number(stdout)).toBeLessThan(1.2);
  });

  test('a registry for each request does not fill the memory', async () => {
    const { stdout, stderr } = await runScript(
      `${PRELUDE}
      import { Histogram } from 'shardmeter/prom-client';
      for (let request = 0; request < 1500; request++) {
        const common = { help: 'h', labelNames: ['a'], registers: [new Registry()] };
        const sizes = new Histogram({ ...common, name: 'h' });
        const counter = new Counter({ ...common, name: 'c' });
        for (let a = 0; a < 10; a++) [counter.inc({ a }), sizes.observe({ a }, 1)];
        await new Promise(setImmediate);
      }
      console.log('done');`,
      { env: { SHARDMETER_MAX_MEMORY: '8MB' } },
    );
    expect({ stdout, stderr }).toEqual({ stdout: 'done\n', stderr: '' });
  });

  test.each([
    ['the drop-in', `new Counter({ name, help: 'h', labelNames: ['a'] }).inc({ a: 1 })`],
    ['our own API', `metrics.counterFamily(name, ['a']).with({ a: 1 }).inc()`],
  ])('15,000 labelled names of %s fit a heap of 64 MB', async (_, define) => {
    const { stdout, stderr } = await runScript(
      `${PRELUDE}
      import { metrics } from 'shardmeter';
      import { renderPrometheus } from 'shardmeter/prometheus';
      for (let at = 0, name; (name = 'c' + at), at < 15000; at++) ${define};
      console.log(((await register.metrics()) + (await renderPrometheus(metrics))).match(/ 1$/gm).length);`,
      { flags: ['--max-old-space-size=64'] },
    );
    expect(stdout, stderr).toBe('15000\n');
  });
});
