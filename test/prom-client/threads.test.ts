import client, { Counter, Gauge, register, Registry, WorkerRegistry } from 'shardmeter/prom-client';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { gate, PATIENTLY } from '../support/admin';
import { captureWarnings } from '../support/checks';
import { clearAfterwards, inThread, samplesIn, scrape, startThread } from './threads';

const JOBS = { name: 'jobs_total', help: 'Jobs', labelNames: ['queue'] };
const LEVEL = { name: 'level', help: 'Level' };

const countJobs = ({ Counter }, kept, [options, queue, count]) =>
  (kept.jobs ??= new Counter(options)).inc({ queue }, count);

const scrapeThere = ({ register }) => register.metrics();

const scrapesAs = (expected) =>
  vi.waitFor(async () => expect(await scrape()).toEqual(expected), PATIENTLY);

beforeEach(clearAfterwards);

describe('counts', () => {
  test("every thread's scrape has all of them, also one that never defined the metric", async () => {
    const [first, second, reader] = [startThread(), startThread(), startThread()];
    await first.run(countJobs, [JOBS, 'z', 1]);
    await second.run(countJobs, [JOBS, 'a', 2]);
    await second.run(countJobs, [JOBS, 'z', 4]);
    expect(await scrape()).toEqual(['jobs_total{queue="z"} 5', 'jobs_total{queue="a"} 2']);
    expect(register.getSingleMetric('jobs_total')).toBeUndefined();
    expect(await register.getSingleMetricAsString('jobs_total')).toContain('"z"} 5');

    new Gauge(LEVEL).set(3);
    const jobs = new Counter(JOBS);
    jobs.inc({ queue: 'a' }, 8);
    expect((await jobs.get()).values.map(({ value }) => value)).toEqual([5, 10]);
    expect(await reader.run(scrapeThere)).toBe(await register.metrics());
    expect(await first.run(({ register }) => register.getMetricsAsJSON())).toEqual(
      await register.getMetricsAsJSON(),
    );
    expect(await Registry.merge([register]).metrics()).toBe(await register.metrics());
  });

  test('a busy worker delays nothing, and those of a killed one stay', async () => {
    const { word } = gate();
    const busy = startThread();
    void busy.run(({ Histogram, Summary }, _, word) => {
      const sizes = new Histogram({ name: 'sizes', help: 'Sizes', buckets: [1] });
      const waits = new Summary({ name: 'waits', help: 'Waits', percentiles: [1] });
      for (const value of [1, 2]) [sizes, waits].forEach((metric) => metric.observe(value));
      while (Atomics.load(word, 0) === 0) Atomics.wait(word, 0, 0, 10);
    }, word);

    const expected = [
      ...['sizes_bucket{le="1"} 1', 'sizes_bucket{le="+Inf"} 2', 'sizes_sum 3', 'sizes_count 2'],
      ...['waits{quantile="1"} 2', 'waits_sum 3', 'waits_count 2'],
    ];
    await scrapesAs(expected);
    await busy.terminate();
    expect(await scrape()).toEqual(expected);
  });

  test('none is lost while other threads remove the same series', async () => {
    const churn = ({ Counter }, _, options) => {
      const jobs = new Counter(options);
      for (let round = 0; round < 6000; round++) {
        jobs.remove({ queue: round % 3 });
        jobs.inc({ queue: round % 3 });
        if (round % 1000 === 0) jobs.reset();
      }
    };

    const done = Promise.all([1, 2, 3].map(() => startThread().run(churn, JOBS)));
    let isDone = false;
    void done.finally(() => (isDone = true));
    while (!isDone) {
      const series = (await scrape()).map((line) => line.split(' ')[0]);
      expect(new Set(series).size).toBe(series.length);
      await new Promise(setImmediate);
    }

    await done;
    expect((await scrape()).sort()).toEqual([0, 1, 2].map((at) => `jobs_total{queue="${at}"} 3`));
  });

  test("a worker's reset() and clear() leave other threads alone, ended ones too", async () => {
    new Counter(JOBS).inc({ queue: 'a' }, 1);
    await inThread(countJobs, [JOBS, 'a', 10]);

    // This one takes over the ended worker's cells.
    const worker = startThread();
    await worker.run(countJobs, [JOBS, 'a', 100]);
    await worker.run(countJobs, [JOBS, 'own', 100]);
    await worker.run((_, { jobs }) => jobs.reset());
    expect(await scrape()).toEqual(['jobs_total{queue="a"} 11']);

    await worker.run(countJobs, [JOBS, 'a', 100]);
    await worker.run(({ register }) => register.clear());
    await worker.run(countJobs, [JOBS, 'a', 100]);
    expect(await scrape()).toEqual(['jobs_total{queue="a"} 11']);
    expect(await worker.run((_, { jobs }) => jobs.hashMap['queue:a,'].value)).toBe(200);

    await worker.run(({ register }, { jobs }) => register.registerMetric(jobs));
    expect(await scrape()).toEqual(['jobs_total{queue="a"} 211']);
  });

  test('the main thread also clears what only ended workers have', async () => {
    const jobs = new Counter(JOBS);
    await inThread(countJobs, [JOBS, 'a', 1]);
    await inThread(countJobs, [JOBS, 'b', 1]);
    await inThread(countJobs, [{ ...JOBS, name: 'theirs' }, 'a', 1]);
    await startThread().run(countJobs, [JOBS, 'live', 1]);

    jobs.remove('a');
    expect(await scrape()).not.toContain('jobs_total{queue="a"} 1');
    jobs.reset();
    register.clear();
    expect(await scrape()).toEqual(['jobs_total{queue="live"} 1']);
  });

  test('exemplars and quantiles are those of all threads', async () => {
    register.setContentType(client.openMetricsContentType);
    const observe = ({ register, Counter, Summary, openMetricsContentType }, _, from) => {
      register.setContentType(openMetricsContentType);
      const waits = new Summary({ name: 'waits', help: 'Waits', percentiles: [0.25, 0.75] });
      for (let value = from; value < from + 1000; value++) waits.observe(value);
      new Counter({ name: 'hits', help: 'Hits', enableExemplars: true }).inc({
        exemplarLabels: { from },
      });
    };
    await inThread(observe, 1);
    await startThread().run(observe, 1001);

    const lines = await scrape();
    register.setContentType(client.prometheusContentType);
    const [low, high] = lines.map((line) => Number(line.split(' ')[1]));
    expect(Math.abs(low / 500 - 1)).toBeLessThan(0.01);
    expect(Math.abs(high / 1500 - 1)).toBeLessThan(0.01);
    expect(lines.at(-1)).toMatch(/^hits_total 2 # \{from="1001"\} 1 /);
  });
});

describe('a gauge', () => {
  const call = ({ Gauge }, kept, [options, method, value]) =>
    (kept.level ??= new Gauge(options))[method](value);

  test('reads as the newest set, plus the later changes of live threads', async () => {
    const workers = [startThread(), startThread(), startThread(), startThread()];
    for (const worker of workers) await worker.run(call, [LEVEL, 'set', 1]);
    const level = new Gauge(LEVEL);
    expect(await scrape()).toEqual(['level 1']);

    await workers[0].run(call, [LEVEL, 'inc', 10]);
    await workers[3].run(call, [LEVEL, 'inc', 100]);
    level.dec(0.5);
    expect(await scrape()).toEqual(['level 110.5']);

    await workers[3].terminate();
    await startThread().run(call, [LEVEL, 'inc', 1000]);
    expect(await scrape()).toEqual(['level 1010.5']);

    await workers[1].run(call, [LEVEL, 'set', 7]);
    await workers[0].run(call, [LEVEL, 'inc', 1]);
    expect(await scrape()).toEqual(['level 8']);
    level.set(NaN);
    expect(samplesIn(await workers[2].run(scrapeThere))).toEqual(['level Nan']);
  });

  test("has the last values of another thread's collect(), also while that is at work", async () => {
    const define = ({ Gauge }, kept, thread) => {
      kept.size = 1;
      kept.gauge = new Gauge({
        name: 'size',
        help: 'Size',
        labelNames: ['thread'],
        async collect() {
          this.reset();
          await kept.hold;
          this.set({ thread }, kept.size);
        },
      });
    };
    const worker = startThread();
    define(client, {}, 'main');
    await scrape();
    await worker.run(define, 'worker');
    await scrapesAs(['size{thread="main"} 1', 'size{thread="worker"} 1']);

    await worker.run((_, kept) => {
      kept.hold = new Promise((resolve) => (kept.release = resolve));
      kept.size = 2;
      kept.reading = kept.gauge.get();
    });
    expect(await scrape()).toEqual(['size{thread="main"} 1', 'size{thread="worker"} 1']);
    await worker.run((_, kept) => (kept.release(), kept.reading));
    expect(await scrape()).toEqual(['size{thread="main"} 1', 'size{thread="worker"} 2']);

    await worker.terminate();
    expect(await scrape()).toEqual(['size{thread="main"} 1']);
  });

  test("of the main thread is collected for a worker's scrapes", async () => {
    let value = 1;
    const level = new Gauge({ ...LEVEL, collect: () => level.set(value) });
    const reader = startThread();

    for (value of [1, 2]) {
      const check = async () => expect(await reader.run(scrapeThere)).toContain(`level ${value}`);
      await vi.waitFor(check, PATIENTLY);
    }
  });
});

describe('registries', () => {
  test('one stays within its thread unless it has a name', async () => {
    const [anonymous, named] = [new Registry(), new Registry(undefined, { name: 'billing' })];
    const count = ({ Counter, Registry, register }) => {
      new Counter({ name: 'private', help: 'h', registers: [new Registry()] }).inc();
      const registers = [new Registry(undefined, { name: 'billing' }), register];
      new Counter({ name: 'invoices', help: 'h', registers }).inc();
    };
    await inThread(count);
    await startThread().run(count);

    expect(await scrape(anonymous)).toEqual([]);
    expect(await scrape(named)).toEqual(['invoices 2']);
    expect(await scrape()).toEqual(['invoices 2']);
    expect(() => new Registry(undefined, { name: 'billing' })).toThrow('already has a registry');
  });

  test('another definition of a name stays within its thread, with a warning', async () => {
    const warnings = captureWarnings();
    const worker = startThread();
    await worker.run(countJobs, [JOBS, 'a', 1]);
    new Gauge({ name: JOBS.name, help: 'Another' }).set(5);

    expect(await scrape()).toEqual(['jobs_total 5']);
    expect(samplesIn(await worker.run(scrapeThere))).toEqual(['jobs_total{queue="a"} 1']);
    expect((await warnings()).map(({ code }) => code)).toEqual(['SHARDMETER_CONFLICT']);
  });

  test('default metrics count the process once, and add up the heaps', async () => {
    const before = process.cpuUsage();
    client.collectDefaultMetrics();
    const valueOf = async (name) => (await register.getSingleMetric(name).get()).values[0].value;

    const collect = async ({ collectDefaultMetrics, register }, kept) => {
      kept.ballast ??= (collectDefaultMetrics(), new Array(5e6).fill(0.5));
      await register.metrics();
    };
    const workers = [startThread(), startThread()];
    for (const worker of [...workers, ...workers]) await worker.run(collect);

    await scrape();
    const { user, system } = process.cpuUsage(before);
    const seconds = await valueOf('process_cpu_seconds_total');
    expect(seconds).toBeLessThanOrEqual((process.cpuUsage(before).user + system) / 1e6 + 0.05);
    expect(seconds).toBeGreaterThan(user / 2e6);
    expect(await valueOf('nodejs_version_info')).toBe(1);
    expect(await valueOf('nodejs_heap_size_used_bytes')).toBeGreaterThan(80e6);

    const text = await new WorkerRegistry().workerMetrics();
    const resident = Number(/^process_resident_memory_bytes (\d+)/m.exec(text)[1]);
    expect(resident).toBeLessThan(1.5 * process.memoryUsage.rss());
  });

  test('a WorkerRegistry counts each thread once, and combines gauges by their aggregator', async () => {
    const define = ({ Counter, Gauge, WorkerRegistry }, _, value) => {
      new WorkerRegistry();
      const jobs = new Counter({ name: 'jobs', help: 'h' });
      const gauges = ['sum', 'min', 'omit'].map(
        (aggregator) => new Gauge({ name: aggregator, help: 'h', aggregator }),
      );
      if (value === undefined) return;
      jobs.inc(value);
      for (const gauge of gauges) gauge.set(value);
    };
    define(client, {}, undefined);
    for (const value of [2, 3]) await startThread().run(define, value);

    const registry = new WorkerRegistry();
    expect(samplesIn(await registry.workerMetrics())).toEqual(['jobs 5', 'sum 5', 'min 2']);
    expect(WorkerRegistry.workerCount()).toBe(2);

    const choose = ({ Counter, Registry, WorkerRegistry }) => {
      const own = new Registry();
      new Counter({ name: 'chosen', help: 'h', registers: [own] }).inc(4);
      WorkerRegistry.setRegistries(own);
    };
    await inThread(choose);
    await inThread(choose);
    expect(samplesIn(await registry.workerMetrics())).toEqual(['chosen 8']);
    await registry.shutdown();
  });
});
