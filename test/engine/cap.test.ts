import { describe, expect, it } from 'vitest';
import { runScript } from '../support/processes';

/** `fill()` makes histograms until they are refused, then records until the reserve is gone too. */
const PRELUDE = `
  import * as shardmeter from 'shardmeter';
  const { getEngineStats, ManualClock, MetricRegistry, metrics } = shardmeter;

  function makeUntilRefused(make) {
    const made = [];
    try {
      for (;;) made.push(make('filler.' + made.length));
    } catch (error) {
      if (error.code !== 'SHARDMETER_OUT_OF_MEMORY') throw error;
    }
    return made;
  }
  function fill() {
    for (const histogram of makeUntilRefused((name) => metrics.histogram(name))) histogram.update(1);
  }
  const empty = () => metrics.removeMatching(({ key }) => key.startsWith('filler'));
  const report = (result) => console.log(JSON.stringify(result));`;

async function underCap(cap, source) {
  const { code, stdout, stderr } = await runScript(PRELUDE + source, {
    env: { SHARDMETER_MAX_MEMORY: cap },
    flags: ['--no-warnings'],
  });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return JSON.parse(stdout);
}

describe('memory that was freed', () => {
  it('serves other kinds of metric, in larger blocks and in smaller ones', async () => {
    const result = await underCap(
      '8MB',
      `const family = metrics.timerFamily('filler', ['id'], { maxSeries: 1e6 });
       for (let id = 0; getEngineStats().refusedAllocations === 0; id++) family.with({ id }).update(1, 's');
       empty();

       const { droppedValues } = getEngineStats();
       const values = Float64Array.from({ length: 5000 }, (_, index) => index);
       let sampled = 0;
       for (let id = 0; id < 10; id++) {
         const reservoir = new shardmeter.UniformReservoir(values.length);
         metrics.histogram('filler.sample' + id, { reservoir }).updateMany(values);
         sampled += reservoir.size();
       }
       empty();

       const counters = makeUntilRefused((name) => metrics.counter(name)).length;
       report({ sampled, counters, dropped: getEngineStats().droppedValues - droppedValues });`,
    );

    expect(result).toMatchObject({ sampled: 50_000, dropped: 0 });
    expect(result.counters).toBeGreaterThan(15_000);
  });

  it('comes back from metrics that are dropped, though their heap objects are small', async () => {
    const stats = await underCap(
      '32MB',
      `const values = new Float64Array(4000).fill(1);
       for (let job = 0; job < 1500; job++) {
         new shardmeter.Histogram(new shardmeter.UniformReservoir(4000)).updateMany(values);
         await new Promise(setImmediate);
       }
       report(getEngineStats());`,
    );

    // Together the jobs take 170 MB.
    expect(stats.refusedAllocations).toBe(0);
  });

  it('is not eaten by new series while it is the reserve of those that exist', async () => {
    const result = await underCap(
      '4MB',
      `const clock = new ManualClock();
       const family = new MetricRegistry({ clock }).timerFamily('t', ['id'], { maxSeries: 1e6 });
       const timers = Array.from({ length: 100 }, (_, id) => family.with({ id }));
       const counters = metrics.counterFamily('c', ['id'], { maxSeries: 1e6 });
       let id = 0;
       while (getEngineStats().refusedAllocations === 0) counters.with({ id: id++ }).inc();

       for (let minute = 0; minute < 30; minute++) {
         clock.advance(1, 'm');
         for (const timer of timers) timer.update(minute + 1, 'ms');
         for (let step = 0; step < 200; step++) counters.with({ id: id++ }).inc();
       }
       report([...new Set(timers.map((timer) => timer.getSnapshot().size()))]);`,
    );

    expect(result).toEqual([3]);
  });

  it.for([
    ['longer tags', `(id) => counters.with({ id: 'x'.repeat(300) + id })`],
    ['names of their own', `(id) => metrics.counter('c' + id)`],
  ])(
    'leaves the reserve whole when removed counters give way to ones with %s',
    async ([, make]) => {
      const result = await underCap(
        '16MB',
        `const timers = Array.from({ length: 500 }, (_, id) => metrics.timer('t' + id));
       const counters = metrics.counterFamily('c', ['id'], { maxSeries: 1e6 });
       function fillWith(make) {
         const { refusedAllocations } = getEngineStats();
         let made = 0;
         try {
           while (getEngineStats().refusedAllocations < refusedAllocations + 10) make(made++).inc();
         } catch (error) {
           if (error.code !== 'SHARDMETER_OUT_OF_MEMORY') throw error;
         }
         return made;
       }

       fillWith((id) => counters.with({ id }));
       for (let id = 0; id < 20_000; id++) counters.remove({ id });
       const made = fillWith(${make});

       for (const timer of timers) timer.update(1, 'ms');
       report({ made, recording: timers.filter((timer) => timer.getSnapshot().size() === 1).length });`,
      );

      expect(result.recording).toBe(500);
      expect(result.made).toBeGreaterThan(200);
    },
  );
});

describe('when the memory is full', () => {
  it('workers still start, and what they cannot record is counted as dropped', async () => {
    const result = await underCap(
      '4MB',
      `import { once } from 'node:events';
       import { Worker } from 'node:worker_threads';
       const timer = metrics.timer('t');
       fill();

       const source = \`import('shardmeter').then(({ metrics }) => {
         for (let step = 0; step < 10; step++) metrics.timer('t').update(1, 's');
         Atomics.add(require('node:worker_threads').workerData, 0, 1);
         require('node:worker_threads').parentPort.on('message', () => {}).postMessage('done');
       })\`;
       const workerData = new Int32Array(new SharedArrayBuffer(4));
       const start = () => new Worker(source, { eval: true, workerData, execArgv: ['--no-warnings'] });
       await Promise.all([start(), start(), start()].map((worker) => once(worker, 'message')));

       const { threads, memoryBytes, maxMemoryBytes } = getEngineStats();
       report([workerData[0], threads, timer.getDroppedCount(), memoryBytes <= maxMemoryBytes]);
       process.exit();`,
    );

    expect(result).toEqual([3, 4, 30, true]);
  });

  it('a sketch keeps its totals, shows no quantiles in any format, and recovers', async () => {
    const { full, recovered } = await underCap(
      '4MB',
      `import { renderPrometheus } from 'shardmeter/prometheus';
       import { MetricProducer } from 'shardmeter/opentelemetry';
       const clock = new ManualClock();
       const registry = new MetricRegistry({ clock });
       const timer = registry.timer('t');
       const producer = new MetricProducer(registry);

       for (let step = 0; step < 100_000; step++) timer.update(1, 'ms');
       const before = registry.snapshot();
       const run = (seconds) => {
         for (let second = 0; second < seconds; second++) {
           clock.advance(1, 's');
           timer.update(900, 'ms');
         }
       };
       const outputs = async () => {
         const text = String(await renderPrometheus(registry));
         const protobuf = Buffer.from(await renderPrometheus(registry, { format: 'protobuf' }));
         const { resourceMetrics } = await producer.collect();
         const interval = registry.snapshot().since(before).get('t');
         return {
           p99: /quantile="0.99"} (.*)/.exec(text)[1],
           count: Number(/_count (.*)/.exec(text)[1]),
           protobufType: protobuf[protobuf.indexOf(0x18, 12) + 1],
           otlpCount: resourceMetrics.scopeMetrics[0].metrics[0].dataPoints[0].value.count,
           interval: [interval.count, interval.distribution.size()],
         };
       };

       fill();
       run(3600);
       const full = await outputs();
       empty();
       metrics.counter('a new series, which collects').inc();
       run(240);
       report({ full, recovered: await outputs() });`,
    );

    const SUMMARY = 2;
    expect(full).toEqual({
      p99: 'NaN',
      count: 103_600,
      protobufType: SUMMARY,
      otlpCount: 103_600,
      interval: [3600, 0],
    });
    expect(recovered).toMatchObject({ p99: '0.9', count: 103_840, otlpCount: 103_840 });
  });

  it('a sketch that cannot turn its window still has all its lifetime buckets', async () => {
    const result = await underCap(
      '4MB',
      `const clock = new ManualClock();
       const registry = new MetricRegistry({ clock });
       const histogram = registry.histogram('h');
       const before = registry.snapshot();
       histogram.update(1);
       fill();
       clock.advance(1, 'h');
       histogram.update(900);
       const { distribution } = registry.snapshot().since(before).get('h');
       report([histogram.getSnapshot().size(), distribution.size()]);`,
    );

    expect(result).toEqual([0, 2]);
  });

  it('a sampler that could not grow is empty, until what it lost is of no account', async () => {
    const result = await underCap(
      '4MB',
      `const clock = new ManualClock();
       const registry = new MetricRegistry({ clock });
       const histograms = [
         new shardmeter.UniformReservoir(100),
         new shardmeter.ExponentiallyDecayingReservoir(100),
         new shardmeter.SlidingWindowReservoir(100),
         new shardmeter.SlidingTimeWindowReservoir('1m'),
       ].map((reservoir, index) => registry.histogram('h' + index, { reservoir }));
       const sizesAfter = (values) => histograms.map((histogram) => {
         histogram.updateMany(new Float64Array(values));
         return histogram.getSnapshot().size();
       });

       sizesAfter(1);
       fill();
       const full = sizesAfter(49);
       empty();
       metrics.counter('a new series, which collects').inc();
       clock.advance(1, 'h');
       report([full, histograms.map((histogram) => histogram.getCount()), sizesAfter(100).slice(1)]);`,
    );

    expect(result).toEqual([Array(4).fill(0), Array(4).fill(50), Array(3).fill(100)]);
  });
});
