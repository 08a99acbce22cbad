import { Counter, Meter, MetricName, MetricRegistry } from 'shardmeter';
import { expect, test } from 'vitest';
import { expectError } from '../support/checks.js';
import { listenTo } from '../support/listeners.js';
import { inWorker } from '../support/workers.js';

function parentAndChild() {
  const [parent, child] = [new MetricRegistry(), new MetricRegistry()];
  child.counter('hits').inc(2);
  parent.register('cache', child);
  return { parent, child };
}

test('a set is registered under a prefix, with the sets within it and what they recorded', () => {
  const registry = new MetricRegistry();
  const hits = new Counter();
  hits.inc(3);
  const inner = { getMetrics: () => new Map([['reads', new Meter()]]) };
  registry.registerAll({ getMetrics: () => ({ hits, disk: inner }) }, 'cache');

  expect(registry.getNames()).toEqual(['cache.disk.reads', 'cache.hits']);
  expect(registry.counter('cache.hits').getCount()).toBe(3);
  expectError(() => registry.registerAll(inner, 'cache.disk'), 'CONFLICT', 'cache.disk.reads');
  expectError(() => registry.registerAll({}), 'INVALID_OPTION', 'getMetrics');
});

test('a child stays live under its prefix, for readers and listeners', () => {
  const { parent, child } = parentAndChild();
  const heard = listenTo(parent);
  child.meter('misses').mark(5);
  child.remove('hits');

  expect(parent.getNames()).toEqual(['cache.misses']);
  expect(parent.snapshot().get('cache.misses').count).toBe(5);
  expect(heard).toEqual(['+counter cache.hits', '+meter cache.misses', '-counter cache.hits']);
});

test("the parent gives out and removes the child's own metrics", () => {
  const { parent, child } = parentAndChild();
  expect(parent.counter('cache.hits')).toBe(child.counter('hits'));
  expectError(() => parent.timer('cache.hits'), 'CONFLICT', 'counter');
  expect(parent.remove('cache.hits')).toBe(true);
  expect(child.getNames()).toEqual([]);
});

test('removing the prefix lets the child go unchanged', () => {
  const { parent, child } = parentAndChild();
  const heard = listenTo(parent);
  expect(parent.remove('cache')).toBe(true);
  child.counter('later');

  expect(parent.getNames()).toEqual([]);
  expect(child.getNames()).toEqual(['hits', 'later']);
  expect(heard).toEqual(['+counter cache.hits', '-counter cache.hits']);
});

test('a closed child leaves its parent', () => {
  const { parent, child } = parentAndChild();
  child.close();
  expect(parent.getNames()).toEqual([]);
});

test('children nest, and a prefix may have tags', () => {
  const root = new MetricRegistry();
  root.register(MetricName.build('node').tagged({ id: 1 }), parentAndChild().parent);
  expect(root.getNames()).toEqual(['node.cache.hits{id=1}']);
});

test('a circle, or a name that both have, is refused', () => {
  const { parent, child } = parentAndChild();
  expectError(() => parent.register('self', parent), 'CONFLICT', 'itself');
  expectError(() => child.register('up', parent), 'CONFLICT', 'itself');

  parent.counter('other.hits');
  expectError(() => parent.register('other', child), 'CONFLICT', 'other.hits');
});

test('another thread sees the children, and one that it registers outlasts it', async () => {
  const { parent, child } = parentAndChild();
  await inWorker(({ MetricRegistry }, handle) => {
    const [parent, own] = [MetricRegistry.attach(handle), new MetricRegistry()];
    parent.counter('cache.hits').inc();
    parent.register('worker', own);
    own.counter('jobs').inc(4);
  }, parent.share());

  expect(child.counter('hits').getCount()).toBe(3);
  expect(parent.snapshot().get('worker.jobs').count).toBe(4);
});
