import { inspect } from 'node:util';
import {
  AggregationTemporality,
  AggregationType,
  DataPointType,
  MeterProvider,
  MetricReader,
} from '@opentelemetry/sdk-metrics';
import { ManualClock, MetricRegistry } from 'shardmeter';
import { MetricProducer } from 'shardmeter/opentelemetry';
import { describe, expect, test } from 'vitest';
import { expectError } from '../support/checks';
import { referenceRegistry } from '../support/reference-registry';

class Reader extends MetricReader {
  async onShutdown() {}
  async onForceFlush() {}
}

async function collect(producer) {
  const { resourceMetrics } = await producer.collect();
  const all = resourceMetrics.scopeMetrics.flatMap(({ metrics }) => metrics);
  return Object.fromEntries(all.map((metric) => [metric.descriptor.name, metric]));
}

const pointOf = async (producer, name) => (await collect(producer))[name].dataPoints[0];

test('each kind of metric becomes its like', async () => {
  const all = await collect(new MetricProducer(referenceRegistry().registry));

  const sum = { dataPointType: DataPointType.SUM };
  expect(all).toMatchObject({
    'jobs.active': { ...sum, isMonotonic: false, dataPoints: [{ value: 7 }] },
    requests: { ...sum, isMonotonic: true, dataPoints: [{ value: 300, endTime: [12, 0] }] },
    'queue.size': { dataPointType: DataPointType.GAUGE, dataPoints: [{ value: 42 }] },
    'db.query': {
      descriptor: { unit: 's' },
      dataPointType: DataPointType.HISTOGRAM,
      aggregationTemporality: AggregationTemporality.CUMULATIVE,
      dataPoints: [{ value: { count: 10, sum: 0.055, buckets: { boundaries: [], counts: [10] } } }],
    },
  });
  expect(all['db.query.quantile'].dataPoints[0]).toMatchObject({
    attributes: { quantile: '0.5' },
    value: 0.0055,
  });
});

test.each([16, 160, 1000])("a sketch gives the SDK's own histogram of %i buckets", async (size) => {
  const values = Array.from({ length: 5000 }, (_, step) => 1.0031 ** (step - 2000) * 1.7);
  values.push(0, 1, 2, 0.25);

  const registry = new MetricRegistry();
  const reader = new Reader({
    metricProducers: [new MetricProducer(registry, { maxBuckets: size })],
    aggregationSelector: () => ({
      type: AggregationType.EXPONENTIAL_HISTOGRAM,
      options: { maxSize: size },
    }),
  });
  const theirs = new MeterProvider({ readers: [reader] }).getMeter('sdk').createHistogram('theirs');
  for (const value of values) theirs.record(value);
  registry.histogram('ours').updateMany(Float64Array.from(values));

  const all = await collect(reader);
  const { count, scale, zeroCount, positive } = all.theirs.dataPoints[0].value;
  expect(all.ours.dataPointType).toBe(DataPointType.EXPONENTIAL_HISTOGRAM);
  expect(all.ours.dataPoints[0].value).toMatchObject({ count, scale, zeroCount, positive });
});

test('the whole range of floats fits the fewest buckets', async () => {
  const registry = new MetricRegistry();
  registry.histogram('h').updateMany(Float64Array.of(5e-324, Number.MAX_VALUE, -1));

  const { value } = await pointOf(new MetricProducer(registry, { maxBuckets: 4 }), 'h');
  expect(value).toMatchObject({
    scale: -10,
    positive: { offset: -2, bucketCounts: [1, 0, 1] },
    negative: { offset: -1, bucketCounts: [1] },
  });
});

test('a series keeps its start time until it is made anew', async () => {
  const clock = new ManualClock();
  const registry = new MetricRegistry({ clock });
  const producer = new MetricProducer(registry);
  const later = () => (clock.advance(10, 'seconds'), pointOf(producer, 'm'));

  await producer.collect();
  registry.meter('m').mark(5);
  expect(await later()).toMatchObject({ value: 5, startTime: [0, 0], endTime: [10, 0] });
  expect(await later()).toMatchObject({ value: 5, startTime: [0, 0], endTime: [20, 0] });

  registry.remove('m');
  registry.meter('m').mark(2);
  expect(await later()).toMatchObject({ value: 2, startTime: [20, 0], endTime: [30, 0] });
});

test('deltas hold each value once, even when collections overlap', async () => {
  const registry = new MetricRegistry();
  const producer = new MetricProducer(registry, { temporality: 'delta', scale: 0 });
  const record = (value) => {
    registry.meter('meter').mark(value);
    registry.counter('level').inc(value);
    registry.histogram('sketch').update(value);
    registry.histogram('fixed', { buckets: [2] }).update(value);
  };

  record(1);
  record(4);
  await producer.collect();
  record(4);
  const [all, next] = await Promise.all([collect(producer), collect(producer)]);

  const delta = (value) => ({
    aggregationTemporality: AggregationTemporality.DELTA,
    dataPoints: [{ value }],
  });
  expect(all).toMatchObject({
    meter: delta(4),
    sketch: delta({ count: 1, sum: 4, positive: { offset: 1, bucketCounts: [1] } }),
    fixed: delta({ count: 1, buckets: { boundaries: [2], counts: [0, 1] } }),
    level: {
      aggregationTemporality: AggregationTemporality.CUMULATIVE,
      dataPoints: [{ value: 9 }],
    },
  });
  expect(next).toMatchObject({ meter: delta(0), sketch: delta({ count: 0 }) });
});

test('the delta of a series that was removed and made again is all that it has counted', async () => {
  const registry = new MetricRegistry();
  const producer = new MetricProducer(registry, { temporality: 'delta' });
  registry.meter('meter').mark(3);
  await producer.collect();

  registry.remove('meter');
  registry.meter('meter').mark(5);
  expect((await pointOf(producer, 'meter')).value).toBe(5);
});

test('names that cleaning or letter case would join stay apart, and are valid', async () => {
  const registry = new MetricRegistry();
  const keys = ['a b', 'a_b', 'A_B', '9', 'x'.repeat(300), `${'x'.repeat(300)}y`];
  for (const key of keys) registry.counter(key);

  const names = Object.keys(await collect(new MetricProducer(registry)));
  expect(new Set(names.map((name) => name.toLowerCase())).size).toBe(keys.length);
  for (const name of names) expect(name).toMatch(/^[a-z][\w./-]{0,254}$/i);
});

test('a gauge that throws is an error, and only finite numbers are points', async () => {
  const registry = new MetricRegistry();
  for (const value of [NaN, Infinity, 'text', null, 1]) registry.gauge(`g${value}`, () => value);
  registry.gauge('broken', () => JSON.parse('{'));

  const producer = new MetricProducer(registry);
  expect(Object.keys(await collect(producer))).toEqual(['g1']);
  expect((await producer.collect()).errors).toMatchObject([{ code: 'SHARDMETER_GAUGE_FAILED' }]);
});

test('a filter chooses the series, and one that throws is an error in the result', async () => {
  const { registry } = referenceRegistry();
  const meters = new MetricProducer(registry, { filter: (_, kind) => kind === 'meter' });
  const broken = new MetricProducer(registry, { filter: () => JSON.parse('{') });

  expect(Object.keys(await collect(meters))).toEqual(['requests']);
  expect((await broken.collect()).errors).toEqual([expect.any(SyntaxError)]);
});

test('a negative sum is left out', async () => {
  const registry = new MetricRegistry();
  registry.histogram('sketch').update(-2);
  registry.histogram('fixed', { buckets: [0] }).update(-2);

  const all = Object.values(await collect(new MetricProducer(registry)));
  const withoutSum = { dataPoints: [{ value: { count: 1, sum: undefined } }] };
  expect(all).toMatchObject([withoutSum, withoutSum]);
});

test('a series keeps its attributes when another comes', async () => {
  const registry = new MetricRegistry();
  const producer = new MetricProducer(registry);
  const family = registry.counterFamily('c', ['id']);
  family.with({ id: 'b' }).inc();
  const { attributes } = await pointOf(producer, 'c');

  family.with({ id: 'a' }).inc(2);
  const [added, kept] = (await collect(producer)).c.dataPoints;
  expect(added).toMatchObject({ attributes: { id: 'a' }, value: 2 });
  expect(kept.attributes).toBe(attributes);
});

describe('explicitBuckets', () => {
  test('counts a value at a bound within it, and one 1.1% above it beyond', async () => {
    const histogram = [-100, -0.3, 0, 1e-9, 0.1, 1, 7, 1024, 1e12];
    const above = histogram.map((bound) => bound + (Math.abs(bound) * 0.011 || 1e-300));
    const countsOf = async (values) => {
      const registry = new MetricRegistry();
      registry.histogram('h').updateMany(Float64Array.from(values));
      const producer = new MetricProducer(registry, { explicitBuckets: { histogram } });
      return (await pointOf(producer, 'h')).value.buckets.counts;
    };

    const ones = histogram.map(() => 1);
    expect(await countsOf(histogram)).toEqual([...ones, 0]);
    expect(await countsOf(above)).toEqual([0, ...ones]);
  });

  test("gives deltas, and leaves a metric's own buckets alone", async () => {
    const registry = new MetricRegistry();
    const options = { explicitBuckets: { timer: [0.1] }, temporality: 'delta' };
    const producer = new MetricProducer(registry, options);
    registry.timer('sketch').update(50, 'milliseconds');
    await producer.collect();

    registry.timer('sketch').update(2, 'seconds');
    registry.timer('own', { buckets: [5] }).update(2, 'seconds');
    const values = Object.values(await collect(producer)).map(
      ({ dataPoints }) => dataPoints[0].value,
    );
    expect(values).toEqual([
      { count: 1, sum: 2, buckets: { boundaries: [5], counts: [1, 0] } },
      { count: 1, sum: 2, buckets: { boundaries: [0.1], counts: [0, 1] } },
    ]);
  });

  test.each([
    [[0.1, 1], 'explicitBuckets must be an object'],
    [{ timers: [1] }, 'timers'],
    [{ timer: [2, 1] }, 'above the one before it'],
  ])('cannot be %j', (explicitBuckets, message) => {
    expectError(
      () => new MetricProducer(undefined, { explicitBuckets }),
      'INVALID_OPTION',
      message,
    );
  });
});

test('a wrong source or option is refused at once', () => {
  expectError(() => new MetricProducer({}), 'INVALID_OPTION', 'The source');
  expectError(() => new MetricProducer(undefined, { maxBuckets: 1 }), 'INVALID_OPTION', 'from 4');
  expectError(() => new MetricProducer(undefined, { temporality: 'x' }), 'INVALID_OPTION', 'delta');
});

describe('a collection of more buckets than are spelled out at once', () => {
  const SERIES = 400;

  /** Every series is alike, but for the count in its first bucket above zero. */
  async function largeCollection() {
    const registry = new MetricRegistry();
    const family = registry.histogramFamily('h', ['row']);
    for (let row = 0; row < SERIES; row++) {
      const values = [-8, -2, 0, 1024, ...Array(row + 1).fill(1)];
      family.with({ row: `${row}`.padStart(3, '0') }).updateMany(Float64Array.from(values));
    }
    return (await collect(new MetricProducer(registry))).h.dataPoints.map(({ value }) => value);
  }

  const between = (first, zeros, last) => [first, ...Array(zeros).fill(0), last];

  test('reads like a small one, in any order and in a copy', async () => {
    const values = await largeCollection();

    for (const row of [SERIES - 1, 0, SERIES - 2, SERIES - 1]) {
      const expected = {
        negative: { offset: 63, bucketCounts: between(1, 127, 1) },
        positive: { offset: -1, bucketCounts: between(row + 1, 639, 1) },
      };
      const { negative, positive } = values[row];

      expect({ negative, positive }).toEqual(expected);
      expect(structuredClone(values[row])).toMatchObject(expected);
      expect(JSON.parse(JSON.stringify(values[row]))).toMatchObject(expected);
      expect(inspect(positive)).toBe(inspect(expected.positive));
    }
  });

  test('keeps the buckets that an exporter puts in their place', async () => {
    const [other, { positive }] = (await largeCollection()).slice(-2);
    expect(Object.getOwnPropertyDescriptor(positive, 'bucketCounts')).toHaveProperty('get');
    expect(positive.bucketCounts).toBe(positive.bucketCounts);

    positive.bucketCounts = [7];
    expect(other.positive.bucketCounts).toHaveLength(641);
    expect(positive).toEqual({ offset: -1, bucketCounts: [7] });
  });
});
