import fc from 'fast-check';
import { Histogram, ManualClock, MetricRegistry, SketchReservoir } from 'shardmeter';
import { describe, expect, it } from 'vitest';
import { expectClose } from '../support/checks';
import { startWorker } from '../support/workers';

const QUANTILES = [0, 0.001, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999, 1];

const value = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.integer({ min: -1000, max: 1000 }),
  fc.double({ min: 0.5, max: 4, noNaN: true }),
  fc.integer({ min: -1074, max: 1023 }).map((exponent) => 2 ** exponent),
);
const values = fc.array(value, { minLength: 1, maxLength: 300, size: 'max' });

function expectQuantiles(snapshot, sorted) {
  expect(snapshot.size()).toBe(sorted.length);

  let previous = snapshot.getMin();
  for (const quantile of QUANTILES) {
    const estimate = snapshot.getValue(quantile);
    expectClose(estimate, sorted[Math.max(1, Math.ceil(quantile * sorted.length)) - 1], 0.01);
    expect(estimate).toBeGreaterThanOrEqual(previous);
    previous = estimate;
  }
}

function expectWithinOnePercent(snapshot, recorded) {
  const sorted = Float64Array.from(recorded).sort();
  expect([snapshot.getMin() + 0, snapshot.getMax() + 0]).toEqual([
    sorted[0] + 0,
    sorted.at(-1) + 0,
  ]);

  expectQuantiles(snapshot, sorted);
  expect(Number.isFinite(snapshot.getMean())).toBe(true);
}

describe('the sketch', () => {
  it('is within 1% of a sorted array, for any sign, scale and order', () => {
    const property = fc.property(values, fc.nat(2), (recorded, repeats) => {
      using registry = new MetricRegistry();
      const all = Array(repeats + 1)
        .fill(recorded)
        .flat();
      for (const one of all) registry.histogram('h').update(one);
      expectWithinOnePercent(registry.histogram('h').getSnapshot(), all);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('is within 1% through every change of form, in its window and over its life', () => {
    // The lengths stay in the list, fill it, bring pages, and overflow a count of a page.
    const burst = fc.record({
      first: value,
      length: fc.constantFrom(1, 5, 31, 32, 130, 130, 700, 700, 66_000),
      octaves: fc.constantFrom(0, 0.1, 3, 20, 90),
      alternating: fc.boolean(),
      turns: fc.constantFrom(0, 0, 0, 1, 1, 2, 3),
    });
    const valuesOf = ({ first, length, octaves, alternating }) =>
      Array.from({ length }, (_, index) => {
        if (length > 1000) return first;
        const sign = alternating && index % 2 ? -1 : 1;
        return (sign * first) / 2 ** (octaves * ((index * 0.618) % 1));
      });

    const property = fc.property(fc.array(burst, { minLength: 1, maxLength: 9 }), (bursts) => {
      const clock = new ManualClock();
      using registry = new MetricRegistry({ clock });
      const histogram = registry.histogram('h');
      const start = registry.snapshot();
      const minutes = [[]];

      for (const one of bursts) {
        clock.advance(one.turns, 'minutes');
        minutes.push(...Array(one.turns).fill([]));
        minutes.push(minutes.pop().concat(valuesOf(one)));

        histogram.updateMany(Float64Array.from(valuesOf(one)));
        expectWithinOnePercent(histogram.getSnapshot(), [].concat(...minutes.slice(-3)));
      }

      const { distribution } = registry.snapshot().since(start).get('h');
      expectQuantiles(distribution, Float64Array.from([].concat(...minutes)).sort());
    });
    fc.assert(property, { seed: 5, numRuns: 60 });
  });

  it('is within 1% however the values are split over threads', async () => {
    const registry = new MetricRegistry();
    const serve = async ({ MetricRegistry }, handle, post) => {
      const { parentPort } = await import('node:worker_threads');
      parentPort.on('message', (part) =>
        post(MetricRegistry.attach(handle).histogram('h').updateMany(part)),
      );
    };
    const workers = [0, 1, 2].map(() => startWorker(serve, registry.share()));
    await Promise.all(workers.map(({ result }) => result));

    const parts = fc.array(values, { minLength: 3, maxLength: 3 });
    const property = fc.asyncProperty(parts, async (split) => {
      registry.remove('h');
      workers.forEach(({ worker }, index) => worker.postMessage(split[index]));
      await Promise.all(workers.map(({ next }) => next()));
      expectWithinOnePercent(registry.histogram('h').getSnapshot(), split.flat());
    });
    await fc.assert(property, { seed: 2, numRuns: 60 });
  });

  it('has no quantile above 418 after 2 and 418, and none falls', () => {
    const histogram = new Histogram();
    histogram.updateMany([2, 418]);
    expect(QUANTILES.map((q) => histogram.getSnapshot().getValue(q))).toEqual([
      2, 2, 2, 2, 2, 418, 418, 418, 418, 418,
    ]);
  });

  it('has an exact mean and deviation, even around a large mean', () => {
    const histogram = new Histogram();
    histogram.updateMany([1, 2, 3, 4, 5].map((step) => 1e12 + step));
    expect(histogram.getSnapshot().getMean()).toBe(1e12 + 3);
    expectClose(histogram.getSnapshot().getStdDev(), Math.sqrt(2.5));
  });

  it('holds all of the last window and nothing older than one and a half', () => {
    const gaps = fc.array(fc.oneof(fc.nat(300), fc.nat(2500)), {
      minLength: 1,
      maxLength: 60,
      size: 'max',
    });
    const property = fc.property(gaps, (millis) => {
      const clock = new ManualClock();
      const histogram = new Histogram(new SketchReservoir({ window: '1s', clock }));
      const times = [];

      millis.forEach((gap, step) => {
        times.push(clock.getTime());
        histogram.update(clock.getTime() * (step % 3 === 0 ? 0 : 1));
        clock.advance(gap, 'milliseconds');

        const within = (age) => times.filter((time) => clock.getTime() - time <= age).length;
        expect(histogram.getSnapshot().size()).toBeGreaterThanOrEqual(within(1000));
        expect(histogram.getSnapshot().size()).toBeLessThanOrEqual(within(1500));
      });
    });
    fc.assert(property, { seed: 3, numRuns: 100 });
  });

  it('keeps everything with an infinite window', () => {
    const clock = new ManualClock();
    const histogram = new Histogram(new SketchReservoir({ window: Infinity, clock }));
    histogram.update(5);
    clock.advance(400, 'days');
    expect(histogram.getSnapshot().getValues()).toEqual([5]);
  });
});

describe('fixed buckets', () => {
  it('count exactly against inclusive bounds, however many there are', () => {
    const small = fc.integer({ min: -60, max: 60 });
    const bounds = fc.uniqueArray(small, { minLength: 1, maxLength: 70, size: 'max' });
    const property = fc.property(bounds, fc.array(small), (unsorted, recorded) => {
      using registry = new MetricRegistry();
      const buckets = unsorted.sort((a, b) => a - b);
      registry.histogram('h', { buckets }).updateMany(recorded);

      const truth = [...buckets, Infinity].map((bound) => ({
        bound,
        count: recorded.filter((one) => one <= bound).length,
      }));
      expect(registry.snapshot().get('h').buckets).toEqual(truth);
    });
    fc.assert(property, { seed: 4, numRuns: 200 });
  });

  it("take a timer's bounds as seconds, with no rounding at a bound", () => {
    const registry = new MetricRegistry();
    const timer = registry.timer('t', { buckets: [0.0003, 0.007] });
    for (const millis of [0.3, 0.300001, 7, 7.000001]) timer.update(millis, 'milliseconds');
    expect(
      registry
        .snapshot()
        .get('t')
        .buckets.map(({ count }) => count),
    ).toEqual([1, 3, 4]);
  });
});
