import {
  Counter,
  getEngineStats,
  Histogram,
  ManualClock,
  MetricRegistry,
  Timer,
  UniformReservoir,
  UniformSnapshot,
} from 'shardmeter';
import { renderPrometheus } from 'shardmeter/prometheus';
import { describe, expect, it } from 'vitest';
import { captureWarnings, expectError } from '../support/checks';

describe("reservoir: 'none'", () => {
  const options = { buckets: [1, 10], reservoir: 'none' };

  it('keeps the count, the sum and the buckets, and has an empty snapshot', async () => {
    using registry = new MetricRegistry();
    registry.histogram('h', options).updateMany(Float64Array.of(1, 5, 50));
    registry.histogramFamily('hf', ['a'], options).with({ a: 1 }).updateMany([1, 5, 50]);
    for (const seconds of [1, 5, 50]) {
      registry.timer('t', options).update(seconds, 'seconds');
      registry.timerFamily('tf', ['a'], options).with({ a: 1 }).update(seconds, 'seconds');
    }

    const values = [...registry.snapshot()];
    expect(values.map(({ buckets }) => buckets.map(({ count }) => count))).toEqual(
      Array(4).fill([1, 2, 3]),
    );
    expect(values.map(({ distribution }) => distribution.size())).toEqual([0, 0, 0, 0]);
    expect(registry.timer('t').getSnapshot().size()).toBe(0);
    expect(String(await renderPrometheus(registry))).toContain('tf_seconds_sum{a="1"} 56\n');
  });

  it('conflicts with another reservoir under the same name', () => {
    using registry = new MetricRegistry();
    registry.histogram('h', options);
    const other = { reservoir: new UniformReservoir() };
    expectError(() => registry.histogram('h', other), 'CONFLICT', 'none');
  });
});

describe('a bigint', () => {
  it('is recorded by every kind of metric', () => {
    using registry = new MetricRegistry();
    registry.counter('c').inc(5n);
    registry.counter('c').dec(2n);
    registry.meter('m').mark(4n);
    registry.gauge('g').setValue(6n);
    registry.accumulator('a', 'max').update(7n);
    registry.histogram('h').update(8n);
    registry.histogram('h').updateMany(BigInt64Array.of(9n));
    registry.timer('t').update(10n, 'ns');

    expect([registry.counter('c').getCount(), registry.meter('m').getCount()]).toEqual([3, 4]);
    expect([registry.gauge('g').getValue(), registry.snapshot().get('a').value]).toEqual([6, 7]);
    expect(registry.histogram('h').getSnapshot().getValues()).toEqual([8, 9]);
    expect(registry.timer('t').getSum()).toBe(10);
  });

  it("reaches an exemplar and a reservoir of the user's own as a number", async () => {
    using registry = new MetricRegistry();
    const seen = [];
    const reservoir = {
      size: () => seen.length,
      update: (value) => seen.push(value),
      getSnapshot: () => new UniformSnapshot(seen),
    };
    registry.histogram('h', { reservoir, buckets: [10] }).update(3n, { trace: 'a' });

    expect(seen).toEqual([3]);
    expect(String(await renderPrometheus(registry, { format: 'openmetrics' }))).toContain(
      '# {trace="a"} 3',
    );
  });

  it('is dropped where the same number would be', () => {
    captureWarnings();
    const timer = new Timer();
    timer.update(-1n, 'ms');
    expect([timer.getCount(), timer.getDroppedCount()]).toEqual([0, 1]);
  });
});

describe('a short unit', () => {
  it.each(Object.entries({ ns: 1, us: 1e3, ms: 1e6, s: 1e9, m: 6e10, h: 36e11, d: 864e11 }))(
    '%s is %d nanoseconds',
    (unit, nanos) => {
      const [timer, clock] = [new Timer(), new ManualClock()];
      timer.update(2, unit);
      clock.advance(2n, unit);
      expect([timer.getSum(), clock.getTick()]).toEqual([2 * nanos, 2 * nanos]);
    },
  );
});

describe('disposing of a metric', () => {
  it('frees its memory without a turn of the event loop', () => {
    const values = new Float64Array(20_000).fill(1);
    const job = () => {
      using histogram = new Histogram(new UniformReservoir(values.length));
      histogram.updateMany(values);
    };

    job();
    job();
    const before = getEngineStats().memoryBytes;
    for (let step = 0; step < 50; step++) job();
    expect(getEngineStats().memoryBytes - before).toBeLessThan(2e6);
  });

  it('leaves it empty and harmless', () => {
    const counter = new Counter();
    counter.inc();
    counter[Symbol.dispose]();
    counter[Symbol.dispose]();
    counter.inc();
    expect(counter.getCount()).toBe(0);
  });

  it('spares one that a registry names, and the timer behind a corrected one', () => {
    using registry = new MetricRegistry();
    const timer = new Timer();
    const counters = [registry.counter('made'), registry.register('adopted', new Counter())];
    for (const metric of [...counters, timer.withExpectedInterval(1)]) metric[Symbol.dispose]();

    for (const counter of counters) counter.inc();
    timer.update(1, 's');
    expect([...counters, timer].map((metric) => metric.getCount())).toEqual([1, 1, 1]);
  });
});
