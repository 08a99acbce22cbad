import fc from 'fast-check';
import { ManualClock, MetricRegistry, UniformReservoir } from 'shardmeter';
import { renderPrometheus } from 'shardmeter/prometheus';
import { describe, expect, test } from 'vitest';
import { nativeBuckets, scrapeProtobuf } from '../support/exposition';
import { referenceRegistry } from '../support/reference-registry';
import { startWorker } from '../support/workers';

async function histogramOf(values, options = {}, buckets = undefined) {
  using registry = new MetricRegistry();
  registry.histogram('h', { buckets }).updateMany(Float64Array.from(values));
  return (await scrapeProtobuf(registry, options)).h.metric[0].histogram;
}

const total = (buckets) => buckets.reduce((sum, [, count]) => sum + count, 0);

describe('the protobuf format', () => {
  test('has the names, types and values of the text format', async () => {
    const families = await scrapeProtobuf(referenceRegistry().registry);

    expect(Object.values(families).map(({ name, type }) => `${type} ${name}`)).toEqual([
      'SUMMARY db_query_seconds',
      'GAUGE jobs_active',
      'GAUGE queue_size',
      'COUNTER requests_total',
      'SUMMARY response_bytes',
    ]);
    expect(families.jobs_active.metric).toEqual([{ gauge: { value: 7 } }]);
    expect(families.requests_total.metric).toEqual([{ counter: { value: 300 } }]);

    const { unit, help, metric } = families.db_query_seconds;
    expect([unit, help]).toEqual(['seconds', 'db.query']);
    expect(metric[0].summary).toMatchObject({ count: 10, sum: 0.055 });
    expect(metric[0].summary.quantile[0]).toEqual({ quantile: 0.5, value: 0.0055 });
  });

  test('gives back any tag value, however long its message', async () => {
    const registry = new MetricRegistry();
    const family = registry.counterFamily('c', ['the.tag']);
    const values = ['"\\\n\t😀', '__proto__', 'x'.repeat(8000)];
    for (let length = 90; length < 140; length++) values.push('y'.repeat(length));
    for (const value of values) family.with({ 'the.tag': value }).inc();

    const { c } = await scrapeProtobuf(registry);
    expect(c.metric.map(({ label }) => label)).toEqual(
      values.sort().map((value) => [{ name: 'the_tag', value }]),
    );
  });

  test('leaves out gauges that are no numbers, and families that have none', async () => {
    const registry = new MetricRegistry();
    registry.gauge('version', () => 'v1');
    registry.gauge('mixed', () => null, { tags: { n: 1 } });
    registry.gauge('mixed', () => -Infinity, { tags: { n: 2 } });

    const families = await scrapeProtobuf(registry);
    expect(Object.keys(families)).toEqual(['mixed']);
    expect(families.mixed.metric).toMatchObject([{ gauge: { value: -Infinity } }]);
  });

  test('is empty for an empty registry', async () => {
    expect(await renderPrometheus(new MetricRegistry(), { format: 'protobuf' })).toHaveLength(0);
  });

  test('is the same from a registry and from its snapshot', async () => {
    const registry = new MetricRegistry();
    registry.timer('t').update(3, 'milliseconds');

    expect(await scrapeProtobuf(registry.snapshot())).toEqual(await scrapeProtobuf(registry));
  });

  test.each([
    [{ scale: 7 }, 'scale must be a whole number from -4 to 6, not 7'],
    [{ maxBuckets: 3 }, 'maxBuckets must be a whole number from 4 to 16'],
    [{ nativeHistograms: 'yes' }, 'nativeHistograms must be true or false'],
  ])('refuses the options %j', async (options, message) => {
    await expect(scrapeProtobuf(new MetricRegistry(), options)).rejects.toThrow(message);
  });
});

describe('a native histogram', () => {
  test('puts values in the buckets that the specification gives', async () => {
    const histogram = await histogramOf([0.3, 1, 1.5, 2, 2, 1000, 0, -1.5, -1000], { scale: 3 });

    expect(histogram).toMatchObject({ count: 9, schema: 3, zeroCount: 1 });
    expect(Object.fromEntries(nativeBuckets(histogram, 'positive'))).toEqual({
      '-13': 1,
      0: 1,
      5: 1,
      8: 2,
      80: 1,
    });
    expect(Object.fromEntries(nativeBuckets(histogram, 'negative'))).toEqual({ 5: 1, 80: 1 });
  });

  test('holds every value between the bounds of its bucket, at every scale', async () => {
    const magnitudes = fc.array(fc.integer({ min: -3000, max: 3000 }), { maxLength: 300 });
    const property = fc.asyncProperty(
      magnitudes,
      fc.integer({ min: -4, max: 6 }),
      async (steps, scale) => {
        const values = steps.map((step) => 2 ** ((step + 0.5) / 64));
        const expected = new Map();
        for (const value of values.toSorted((a, b) => a - b)) {
          const index = Math.ceil(Math.log2(value) * 2 ** scale) + 0;
          expected.set(index, (expected.get(index) ?? 0) + 1);
        }

        const histogram = await histogramOf([...values, ...values.map((v) => -v)], { scale });
        expect(nativeBuckets(histogram, 'positive')).toEqual([...expected]);
        expect(nativeBuckets(histogram, 'negative')).toEqual([...expected]);
      },
    );
    await fc.assert(property, { seed: 4, numRuns: 60 });
  });

  test('goes at the highest scale at which it stores at most maxBuckets', async () => {
    const stored = ({ negativeDelta = [], positiveDelta = [] }) =>
      negativeDelta.length + positiveDelta.length;
    const value = fc
      .tuple(fc.constantFrom(1, 1, -1), fc.integer({ min: -900, max: 900 }))
      .map(([sign, step]) => sign * 2 ** (step / 64));

    const property = fc.asyncProperty(
      fc.array(value, { maxLength: 400, size: 'max' }),
      fc.integer({ min: 4, max: 200 }),
      async (values, maxBuckets) => {
        const capped = await histogramOf(values, { maxBuckets });
        const scale = capped.schema;

        expect(stored(capped)).toBeLessThanOrEqual(maxBuckets);
        expect(capped).toEqual(await histogramOf(values, { scale }));
        if (scale === 6) return;
        expect(stored(await histogramOf(values, { scale: scale + 1 }))).toBeGreaterThan(maxBuckets);
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 40 });
  });

  test('has a scale of its own, which is never below -4', async () => {
    const registry = new MetricRegistry();
    const wide = Float64Array.from({ length: 10 }, (_, step) => 2 ** (20 * step));
    registry.histogram('h', { tags: { row: 1 } }).updateMany(wide);
    registry.histogram('h', { tags: { row: 2 } }).update(1);

    const { metric } = (await scrapeProtobuf(registry, { maxBuckets: 4, scale: 5 })).h;
    expect(metric.map(({ histogram }) => histogram.schema)).toEqual([-4, 5]);
  });

  test('counts the tiniest magnitudes as zeros, and keeps the largest', async () => {
    const histogram = await histogramOf([5e-324, -(2 ** -128), 2 ** -127, Number.MAX_VALUE]);

    expect(histogram).toMatchObject({ count: 4, zeroCount: 2, zeroThreshold: 2 ** -128 });
    expect(nativeBuckets(histogram, 'positive')).toEqual([
      [-127 * 64, 1],
      [1024 * 64, 1],
    ]);
  });

  test('takes nothing from the series before it', async () => {
    const series = [[-8, -2, 0, 1, 2, 4, 1000], [2, 2], [], [-2], [0], [-2, 2, 0.5]];
    const registry = new MetricRegistry();
    for (const [row, values] of series.entries()) {
      registry.histogram('h', { tags: { row } }).updateMany(Float64Array.from(values));
    }

    const { metric } = (await scrapeProtobuf(registry)).h;
    const alone = await Promise.all(series.map((values) => histogramOf(values)));
    expect(metric.map(({ histogram }) => histogram)).toEqual(alone);
  });

  test('of a timer is in seconds, and covers its whole life', async () => {
    const clock = new ManualClock();
    const registry = new MetricRegistry({ clock });
    registry.timer('t').update(250, 'milliseconds');
    clock.advance(1, 'hours');

    const { histogram } = (await scrapeProtobuf(registry)).t_seconds.metric[0];
    expect(histogram).toMatchObject({ count: 1, sum: 0.25, schema: 6 });
    expect(nativeBuckets(histogram, 'positive')).toEqual([[-128, 1]]);
  });

  test('comes beside fixed buckets', async () => {
    const histogram = await histogramOf([1, 2, 3], {}, [2]);

    expect(histogram.bucket).toEqual([
      { bound: 2, count: 2 },
      { bound: Infinity, count: 3 },
    ]);
    expect(total(nativeBuckets(histogram, 'positive'))).toBe(3);
  });

  test('is not made of a sample, or when it is turned off', async () => {
    const registry = new MetricRegistry();
    registry.histogram('sampled', { reservoir: new UniformReservoir() }).update(1);
    registry.histogram('sketched').update(1);
    registry.histogram('fixed', { buckets: [1] }).update(1);

    expect((await scrapeProtobuf(registry)).sampled.type).toBe('SUMMARY');

    const { sketched, fixed } = await scrapeProtobuf(registry, { nativeHistograms: false });
    expect(sketched.metric[0].summary.quantile[0]).toEqual({ quantile: 0.5, value: 1 });
    expect(Object.keys(fixed.metric[0].histogram)).toEqual(['count', 'sum', 'bucket']);
  });

  test('agrees with its count while another thread records', async () => {
    const registry = new MetricRegistry();
    const writer = startWorker(({ MetricRegistry }, handle, post) => {
      const histogram = MetricRegistry.attach(handle).histogram('h', { buckets: [10, 1e6] });
      histogram.update(1);
      post('recording');
      for (let step = 0; ; step++) histogram.update(step % 100);
    }, registry.share());
    await writer.next();

    for (let scrape = 0; scrape < 100; scrape++) {
      const { histogram } = (await scrapeProtobuf(registry)).h.metric[0];
      const { count, zeroCount, bucket } = histogram;

      expect(zeroCount + total(nativeBuckets(histogram, 'positive'))).toBe(count);
      expect(bucket[1].count).toBeLessThanOrEqual(count);
      expect(bucket[2].count).toBe(count);
    }
  });
});
