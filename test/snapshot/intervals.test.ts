import { ManualClock, MetricRegistry, RegistrySnapshot, UniformReservoir } from 'shardmeter';
import { expect, test } from 'vitest';
import { expectClose, expectError } from '../support/checks.js';
import { startWorker } from '../support/workers.js';

function onManualClock() {
  const clock = new ManualClock();
  return { clock, registry: new MetricRegistry({ clock }) };
}

test('an interval has its own counts, rates, buckets and quantiles, and resets nothing', () => {
  const { clock, registry } = onManualClock();
  const timer = registry.timer('rtt', { buckets: [0.05] });
  for (let call = 0; call < 500; call++) timer.update(9, 'seconds');
  const earlier = registry.snapshot();

  for (let millis = 1; millis <= 100; millis++) timer.update(millis, 'milliseconds');
  clock.advance(10, 'seconds');
  const { count, sum, rates, buckets, distribution } = registry
    .snapshot()
    .since(earlier)
    .get('rtt');

  expect([count, sum, distribution.size()]).toEqual([100, 5050e6, 100]);
  expect(rates).toEqual({ mean: 10, m1: 10, m5: 10, m15: 10 });
  expect(buckets.map((bucket) => bucket.count)).toEqual([50, 100]);
  expectClose(distribution.getMedian(), 50e6, 0.01);
  expectClose(distribution.getMax(), 100e6, 0.01);
  expectClose(distribution.getMean(), 50.5e6);
  expect([timer.getCount(), timer.getSnapshot().size()]).toEqual([600, 600]);
});

test("it may be longer than the sketch's window", () => {
  const { clock, registry } = onManualClock();
  const earlier = registry.snapshot();
  registry.histogram('size').update(7);
  clock.advance(1, 'hours');
  registry.histogram('size').update(70);

  const later = registry.snapshot();
  expect(later.get('size').distribution.size()).toBe(1);
  expect(later.since(earlier).get('size').distribution.size()).toBe(2);
});

test('a counter may fall, a gauge keeps its later value, and a sample is empty', () => {
  const { registry } = onManualClock();
  const sample = registry.histogram('sample', { reservoir: new UniformReservoir() });
  registry.counter('active').inc(5);
  registry.gauge('depth').setValue(1);
  const earlier = registry.snapshot();

  registry.counter('active').dec(2);
  registry.gauge('depth').setValue(8);
  sample.update(3);
  const [active, depth, sampled] = registry.snapshot().since(earlier);
  expect([active.count, depth.value]).toEqual([-2, 8]);
  expect([sampled.count, sampled.distribution.size()]).toEqual([1, 0]);
});

test('a series that is new or was made again counts from nothing, and a removed one is absent', () => {
  const { registry } = onManualClock();
  registry.meter('again').mark(5);
  registry.meter('gone').mark();
  const earlier = registry.snapshot();

  registry.removeMatching(() => true);
  registry.meter('again').mark(7);
  registry.meter('new').mark(2);
  const interval = [...registry.snapshot().since(earlier)];
  expect(interval.map(({ name, count, rates }) => [name.key, count, rates.mean])).toEqual([
    ['again', 7, 0],
    ['new', 2, 0],
  ]);
});

test('the wrong order, or what is no snapshot, is refused', () => {
  const { clock, registry } = onManualClock();
  const earlier = registry.snapshot();
  clock.advance(1, 'seconds');
  expectError(() => earlier.since(registry.snapshot()), 'INVALID_SNAPSHOT', 'later.since(earlier)');
  expectError(() => earlier.since(registry), 'INVALID_OPTION', 'snapshot');
});

test('merged snapshots of processes whose ticks differ are measured by the wall clock', () => {
  const at = (time, origin, marks) => {
    const clock = { getTime: () => time, getTick: () => origin + time * 1e6 };
    const registry = new MetricRegistry({ clock });
    registry.meter('jobs').mark(marks);
    return registry.snapshot();
  };
  const earlier = RegistrySnapshot.merge([at(999, 0, 1), at(1000, 9e12, 1)]);
  const later = RegistrySnapshot.merge([at(3000, 0, 11), at(2999, 9e12, 11)]);
  expect(later.since(earlier).get('jobs').rates.mean).toBe(10);
});

test('intervals taken while workers write add up to the whole', async () => {
  const registry = new MetricRegistry();
  registry.histogram('size');
  let earlier = registry.snapshot();

  const write = ({ MetricRegistry }, handle) => {
    const histogram = MetricRegistry.attach(handle).histogram('size');
    for (let n = 0; n < 1_000_000; n++) histogram.update(n % 1000);
  };
  let writing = 2;
  for (const handle of [registry.share(), registry.share()]) {
    void startWorker(write, handle).result.finally(() => writing--);
  }

  const total = { count: 0, size: 0 };
  do {
    await new Promise(setImmediate);
    const later = registry.snapshot();
    const { count, distribution } = later.since(earlier).get('size');
    total.count += count;
    total.size += distribution.size();
    earlier = later;
  } while (writing > 0);
  expect(total).toEqual({ count: 2_000_000, size: 2_000_000 });
});
