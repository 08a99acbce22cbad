import { Histogram, UniformSnapshot } from 'shardmeter';
import { expect, test } from 'vitest';
import { manualRegistry } from '../support/runs';

test('a distribution gives its size and statistics', () => {
  expect(JSON.parse(JSON.stringify(new UniformSnapshot([5, 1, 2, 3, 4])))).toEqual({
    ...{ size: 5, min: 1, max: 5, mean: 3, stddev: Math.sqrt(2.5) },
    ...{ p50: 3, p75: 4.5, p95: 5, p98: 5, p99: 5, p999: 5 },
  });
});

test('the statistics of no values are null', () => {
  const { size, ...statistics } = new Histogram().getSnapshot().toJSON();
  expect([size, new Set(Object.values(statistics))]).toEqual([0, new Set([null])]);
});

test("a registry's snapshot gives every kind as data that survives JSON", () => {
  const { registry, tick } = manualRegistry();
  registry.counter('a', { tags: { zone: 'eu' }, description: 'Jobs' }).inc(2);
  registry.gauge('b', () => ({ up: true }));
  registry.histogram('c', { buckets: [10], unit: 'bytes' }).update(30);
  registry.meter('d').mark(4);
  registry.timer('e').update(5, 'ms');
  tick(2);

  const json = registry.snapshot().toJSON();
  expect(JSON.parse(JSON.stringify(registry.snapshot()))).toStrictEqual(json);
  expect(json).toMatchObject({
    time: 2000,
    series: [
      { name: 'a{zone=eu}', key: 'a', tags: { zone: 'eu' }, description: 'Jobs', count: 2 },
      { kind: 'gauge', value: { up: true } },
      { unit: 'bytes', sum: 30, buckets: [{ count: 0 }, { bound: '+Inf', count: 1 }] },
      { kind: 'meter', rates: { mean: 2 } },
      { kind: 'timer', count: 1, distribution: { size: 1, p99: 5e6 } },
    ],
  });
});
