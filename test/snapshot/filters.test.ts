import { MetricAttribute, MetricFilter, MetricRegistry } from 'shardmeter';
import { expect, test } from 'vitest';
import { expectError } from '../support/checks.js';

const { ALL, startsWith, endsWith, contains, matching, tagged, and, or, not } = MetricFilter;
const [QUERY, OK, FAILED] = ['db.query', 'http.hits{status=200}', 'http.hits{status=500}'];

function filled() {
  const registry = new MetricRegistry();
  registry.timer('db.query');
  registry.counter('http.hits', { tags: { status: 200 } });
  registry.counter('http.hits', { tags: { status: 500 } });
  return registry;
}

test.each([
  ['ALL', ALL, [QUERY, OK, FAILED]],
  ['startsWith', startsWith('db.'), [QUERY]],
  ['endsWith', endsWith('.hits'), [OK, FAILED]],
  ['contains', contains('que'), [QUERY]],
  ['contains, which does not look at tags,', contains('status'), []],
  ['a pattern with the global flag', matching(/hits$/g), [OK, FAILED]],
  ['a tag', tagged('status'), [OK, FAILED]],
  ['a tag with a value', tagged('status', 500), [FAILED]],
  ['a tag that objects inherit', tagged('constructor'), []],
  ['and', and(startsWith('http'), tagged('status', '200')), [OK]],
  ['or', or(startsWith('db'), tagged('status', 500)), [QUERY, FAILED]],
  ['not', not(tagged('status')), [QUERY]],
  ['a function of the kind', (_, kind) => kind === 'timer', [QUERY]],
])('%s selects the same series for a snapshot, of a snapshot and to remove', (_, filter, names) => {
  const registry = filled();
  expect(registry.snapshot(filter).getNames()).toEqual(names);
  expect(registry.snapshot().filter(filter).getNames()).toEqual(names);

  registry.removeMatching(not(filter));
  expect(registry.getNames()).toEqual(names);
});

test('the getters of one kind take a filter', () => {
  expect([...filled().getCounters(tagged('status', 500)).keys()]).toEqual([FAILED]);
});

test('a gauge that is filtered out is not read', () => {
  const registry = filled();
  let reads = 0;
  registry.gauge('costly', () => ++reads);
  const before = reads;

  registry.snapshot(startsWith('db'));
  expect(reads).toBe(before);
});

test('what cannot make a filter is refused', () => {
  expectError(() => startsWith(5), 'INVALID_OPTION', 'A prefix');
  expectError(() => matching('db.*'), 'INVALID_OPTION', 'regular expression');
  expectError(() => and(ALL, 'db'), 'INVALID_OPTION', 'A filter');
  expectError(() => filled().snapshot('db'), 'INVALID_OPTION', 'A filter');
  expectError(() => new MetricRegistry().snapshot('db'), 'INVALID_OPTION', 'A filter');
});

test("attributes have Dropwizard's codes", () => {
  expect(MetricAttribute).toMatchObject({ COUNT: 'count', P999: 'p999', M1_RATE: 'm1_rate' });
});
