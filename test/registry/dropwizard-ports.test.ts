import { inspect } from 'node:util';
import { MetricName, MetricRegistry } from 'shardmeter';
import { expect, test } from 'vitest';
import { expectError } from '../support/checks.js';
import { runScript } from '../support/processes.js';

test('MetricRegistry.name joins parts, and takes a class for its name', () => {
  expect(MetricRegistry.name('jobs', '', null, 'done')).toBe('jobs.done');
  expect(MetricRegistry.name(class Orders {}, 'place')).toBe('Orders.place');
  expect(MetricRegistry.name(MetricRegistry, 'size')).toBe('MetricRegistry.size');
  expectError(() => MetricRegistry.name('jobs', 7), 'INVALID_NAME', '7');
});

test('the class still prints under its own name', () => {
  expect(`${MetricRegistry.name}`).toBe('MetricRegistry');
  expect(inspect(new MetricRegistry(), { depth: -1 })).toBe('[MetricRegistry]');
});

test('names are equal if their keys and tags are', () => {
  const name = new MetricName('jobs', { a: 1, b: 'x' });
  expect(name.equals(MetricName.build('jobs').tagged({ b: 'x', a: '1' }))).toBe(true);

  for (const other of [name.resolve('done'), name.tagged({ a: 2 }), String(name), null]) {
    expect(name.equals(other)).toBe(false);
  }
});

test('registering a counter that overrides getCount() says that outputs ignore it', async () => {
  const { stderr } = await runScript(`
    import { Counter, Histogram, Meter, metrics, Timer } from 'shardmeter';
    for (const Kind of [Counter, Histogram, Meter, Timer]) metrics.register(Kind.name, new Kind());
    metrics.register('fixed', new (class extends Counter { getCount() { return 7; } })());`);

  expect(stderr.match(/"\w+" overrides \w+/g)).toEqual(['"fixed" overrides getCount']);
});
