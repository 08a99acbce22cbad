import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { MetricRegistry, RegistrySnapshot, UniformReservoir } from 'shardmeter';
import { startRun } from 'shardmeter/harness';
import { renderPrometheus } from 'shardmeter/prometheus';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { PATIENTLY } from '../support/admin';
import { cellsOf } from '../support/inspection';
import { runScript } from '../support/processes';
import { errorOf, exactQuantile, manualRegistry, spreadValues, sumOf } from '../support/runs';
import { PACKAGE_URL } from '../support/workers';

/** The counts of one series in each interval. */
function countsOf({ intervals }, name) {
  return intervals.map(({ series }) => series.find((one) => one.name === name)?.count ?? 0);
}

test('an early stall is still the maximum after ten minutes, and the warm-up is left out', () => {
  const { registry, tick } = manualRegistry();
  const rtt = registry.timer('rtt');
  rtt.update(60, 's');
  tick(3);

  const run = startRun(registry);
  rtt.update(5, 's');
  for (let second = 0; second < 600; second++) {
    for (let call = 0; call < 10; call++) rtt.update(10, 'ms');
    tick();
  }

  const result = run.stop();
  expect(rtt.getSnapshot().getMax()).toBe(10e6);
  expect(result.snapshot.get('rtt')).toMatchObject({ count: 6001, sum: 65e9 });
  expect(errorOf(result.snapshot.get('rtt').distribution.getMax(), 5e9)).toBeLessThan(0.01);

  const { startTime, seconds, intervals } = result.toJSON();
  expect([startTime, seconds, intervals.length]).toEqual([3000, 600, 600]);
  expect(intervals[1]).toMatchObject({ start: 1, seconds: 1, series: [{ count: 10, rate: 10 }] });
  expect(intervals.filter(({ series }) => series[0].max > 1e9)).toEqual([intervals[0]]);
});

test('quantiles are within 1%, and the extremes exact, long after the window has moved on', () => {
  const { registry, tick } = manualRegistry();
  const values = Array.from({ length: 20_000 }, spreadValues(1e4, 1e9));
  const run = startRun(registry, { interval: '10s' });

  values.forEach((value, index) => {
    registry.histogram('size').update(value);
    if (index % 20 === 19) tick();
  });

  const { distribution } = run.stop().snapshot.get('size');
  expect([distribution.getMin(), distribution.getMax()]).toEqual([
    Math.min(...values),
    Math.max(...values),
  ]);
  for (const quantile of [0.01, 0.5, 0.9, 0.99, 0.9999]) {
    const error = errorOf(distribution.getValue(quantile), exactQuantile(values, quantile));
    expect(error).toBeLessThan(0.01);
  }
});

test('whatever happens, the intervals follow each other and add up to the run', () => {
  const step = fc.oneof(
    fc.record({ advance: fc.constantFrom(0, 0.1, 0.5, 1, 7.5) }),
    fc.record({ name: fc.constantFrom('a', 'b'), millis: fc.integer({ min: 0, max: 9999 }) }),
    fc.record({ remove: fc.constantFrom('a', 'b') }),
  );

  const property = fc.property(fc.array(step, { maxLength: 60 }), (steps) => {
    const { registry, tick } = manualRegistry();
    const recorded = { a: [], b: [] };
    registry.timer('a').update(1, 'hours');
    const run = startRun(registry);

    for (const { advance, name, millis, remove } of steps) {
      if (name) registry.timer(name).update(millis, 'ms');
      if (name) recorded[name].push(millis * 1e6);
      else tick(advance ?? 1);
      if (remove) registry.remove(remove);
    }

    const json = run.stop().toJSON();
    registry.close();

    let end = 0;
    for (const { start, seconds } of json.intervals) {
      expect(start).toBeCloseTo(end);
      end += seconds;
    }
    expect(end).toBeCloseTo(json.seconds);

    for (const [name, values] of Object.entries(recorded)) {
      const { count = 0, mean = null } = json.series.find((one) => one.name === name) ?? {};
      expect([count, sumOf(countsOf(json, name))]).toEqual([values.length, values.length]);
      expect(mean).toBe(values.length > 0 ? sumOf(values) / values.length : null);
    }
  });
  fc.assert(property, { seed: 16, numRuns: 100 });
});

test('a long run merges its intervals evenly, and loses no value', () => {
  const { registry, tick } = manualRegistry();
  const run = startRun(registry);
  for (let second = 0; second < 10_000; second++) {
    registry.timer('rtt').update(second === 77 ? 900 : 1, 'ms');
    tick();
  }

  const json = run.stop().toJSON();
  expect(json.intervals).toHaveLength(4096);
  expect(Math.max(...json.intervals.map(({ seconds }) => seconds))).toBeLessThanOrEqual(4);
  expect(countsOf(json, 'rtt')).toEqual(json.intervals.map(({ seconds }) => seconds));

  const [stall, ...others] = json.intervals.filter(({ series }) => series[0].max > 800e6);
  expect([stall.start <= 77, stall.start + stall.seconds > 77, others]).toEqual([true, true, []]);
});

test('in real time it takes what workers record, through a blocked event loop', async () => {
  const registry = new MetricRegistry();
  const reads = vi.spyOn(registry, 'captureSteps');
  const run = startRun(registry, { interval: '20ms' });

  const source = `import('${PACKAGE_URL}').then(({ MetricRegistry }) => {
    const timer = MetricRegistry.attach(require('node:worker_threads').workerData).timer('job');
    for (let job = 0; job < 500_000; job++) timer.update(1 + (job % 1000), 'us');
  })`;
  const workers = [1, 2].map(
    () => new Worker(source, { eval: true, workerData: registry.share() }),
  );
  const exits = workers.map((worker) => once(worker, 'exit'));

  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
  await Promise.all(exits);
  await vi.waitFor(() => expect(reads.mock.calls.length).toBeGreaterThan(4), PATIENTLY);

  const result = run.stop();
  const json = result.toJSON();
  expect(json.intervals.length).toBeGreaterThan(1);
  expect(json.intervals[0].seconds).toBeGreaterThanOrEqual(0.2);
  expect(sumOf(countsOf(json, 'job'))).toBe(1e6);
  expect(result.snapshot.get('job').distribution.size()).toBe(1e6);
});

test('stop() in the middle of a large reading counts each value once, and ends the run', async () => {
  const registry = new MetricRegistry();
  const family = registry.timerFamily('call', ['id']);
  const timers = Array.from({ length: 3000 }, (_, id) => family.with({ id }));
  const reads = vi.spyOn(registry, 'captureSteps');

  const run = startRun(registry, { interval: 1 });
  for (const timer of timers) timer.update(1, 'ms');
  while (reads.mock.calls.length < 2) await new Promise(setImmediate);
  const result = run.stop();

  for (const timer of timers) timer.update(1, 'ms');
  await new Promise((resolve) => setTimeout(resolve, 20));
  expect(reads).toHaveBeenCalledTimes(3);
  expect(run.stop()).toBe(result);

  const { series, intervals } = result.toJSON();
  expect(sumOf(series.map(({ count }) => count))).toBe(3000);
  expect(sumOf(intervals.flatMap((one) => one.series.map(({ count }) => count)))).toBe(3000);
});

test("every kind is in the run's snapshot, which serialises and renders", async () => {
  const { registry, tick } = manualRegistry();
  const read = vi.fn(() => 7);
  registry.gauge('depth', read);
  const record = () => {
    registry.counter('level').dec(2);
    registry.meter('jobs').mark(10);
    registry.histogram('rows', { buckets: [10], reservoir: 'none' }).update(5);
  };

  record();
  const run = startRun(registry);
  for (let second = 0; second < 2; second++) {
    record();
    tick();
  }

  const snapshot = RegistrySnapshot.deserialize(run.stop().snapshot.serialize());
  expect([...snapshot]).toMatchObject([
    { value: 7 },
    { count: 20, rates: { mean: 10 } },
    { count: -4 },
    { count: 2, sum: 10, buckets: [{ bound: 10, count: 2 }, { count: 2 }] },
  ]);
  expect(String(await renderPrometheus(run.stop().snapshot))).toContain('rows_bucket{le="10"} 2');
});

test('a source that fails for a while gives a longer interval and one warning', async () => {
  const inner = new MetricRegistry();
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warnings.mockRestore());

  const snapshot = vi.fn(() => inner.snapshot());
  const run = startRun({ snapshot }, { interval: 1 });
  inner.counter('jobs').inc(3);
  snapshot.mockImplementation(() => JSON.parse('{'));
  await vi.waitFor(() => expect(snapshot.mock.calls.length).toBeGreaterThan(3), PATIENTLY);

  snapshot.mockImplementation(() => inner.snapshot());
  expect(countsOf(run.stop().toJSON(), 'jobs')).toEqual([3]);
  expect(warnings).toHaveBeenCalledOnce();
});

test('a run takes the default registry, and does not hold the process open', async () => {
  const { code, stdout } = await runScript(`
    import { metrics } from 'shardmeter';
    import { startRun } from 'shardmeter/harness';
    const run = startRun();
    startRun();
    metrics.counter('jobs').inc(3);
    console.log(run.stop().snapshot.get('jobs').count);`);
  expect([code, stdout]).toEqual([0, '3\n']);
});

test.each([
  [() => startRun({ interval: '1s' }), 'The first argument of startRun must be a registry'],
  [() => startRun(undefined, { interval: 0 }), 'interval must be'],
  [() => startRun(undefined, { period: 5 }), '"period" is not an option of startRun'],
  [
    () =>
      startRun()
        .stop()
        .toTable({ percentiles: [99] }),
    /percentile.*not 99/,
  ],
])('bad arguments are named: %s', (call, message) => {
  expect(call).toThrow(message);
});

describe('the table', () => {
  function result() {
    const { registry, tick } = manualRegistry();
    const run = startRun(registry);
    registry.timer('rtt', { tags: { op: 'get\n' } }).update(1500, 'us');
    registry.histogram('body', { unit: 'bytes' }).update(3 * 2 ** 20);
    registry.meter('sent.bytes').mark(4096);
    registry.histogram('sampled', { reservoir: new UniformReservoir() }).update(4);
    registry.gauge('depth').setValue(1);
    tick(2);
    return run.stop();
  }

  test('has readable units, and says why percentiles are missing', () => {
    expect(cellsOf(result().toTable())).toEqual([
      ['name', 'count', 'rate', 'mean', 'p50', 'p90', 'p99', 'p99.9', 'p99.99', 'max'],
      ['body', '1', '0.50/s', ...Array(7).fill('3MiB')],
      ['rtt{op=get\\n}', '1', '0.50/s', ...Array(7).fill('1.5ms')],
      ['sampled', '1', '0.50/s', '4', ...Array(6).fill('-')],
      ['sent.bytes', '4KiB', '2KiB/s', ...Array(7).fill('-')],
      [expect.stringContaining('need a sketch')],
    ]);
  });

  test('takes other percentiles', () => {
    const [titles] = cellsOf(result().toTable({ percentiles: [0.99999, 0.07] }));
    expect(titles).toEqual(['name', 'count', 'rate', 'mean', 'p7', 'p99.999', 'max']);
  });

  test('is also plain data', () => {
    const json = result().toJSON();
    expect(JSON.parse(JSON.stringify(result()))).toStrictEqual(json);
    expect(json.series[1]).toEqual({
      ...{ name: 'rtt{op=get\n}', key: 'rtt', tags: { op: 'get\n' }, kind: 'timer' },
      ...{ unit: 'nanoseconds', count: 1, rate: 0.5, mean: 1.5e6, max: 1.5e6 },
      ...{ p50: 1.5e6, p90: 1.5e6, p99: 1.5e6, 'p99.9': 1.5e6, 'p99.99': 1.5e6 },
    });
  });
});
