// A family that is asked often guesses its series by a few characters. These ask often enough.

import { MetricRegistry } from 'shardmeter';
import { afterEach, beforeEach, expect, it } from 'vitest';

const BUSY = 400_000;

let registry;
beforeEach(() => (registry = new MetricRegistry()));
afterEach(() => registry.close());

/** Asks for each series in turn, many times. Returns the metrics, and how many answers differed. */
function keepBusy(family, allTags) {
  const first = allTags.map((tags) => family.with(tags));
  let strays = 0;

  for (let call = 0; call < BUSY; call++) {
    const at = call % allTags.length;
    if (family.with(allTags[at]) !== first[at]) strays++;
  }
  return { distinct: new Set(first).size, strays };
}

const range = (length, make) => Array.from({ length }, (_, index) => make(index));

it.each([
  ['a grid of values', range(400, (n) => ({ a: `/route/${n % 20}`, b: 200 + ((n / 20) | 0) }))],
  [
    'values that differ past the 64th character',
    range(50, (n) => ({ a: 'x'.repeat(70) + n, b: 1 })),
  ],
  [
    'values that differ in many places',
    range(512, (n) => ({ a: n.toString(2).padStart(9), b: '' })),
  ],
  ['fractions of one whole part', range(9, (n) => ({ a: 1 + n / 10, b: n % 2 === 0 }))],
  ['digits as text', range(30, (n) => ({ a: `${n}`.padStart(n % 15, '0'), b: `${n % 3}` }))],
  ['swapped values', range(2, (n) => ({ a: 'xy'[n], b: 'yx'[n] }))],
  ['more series than are guessed at', range(3000, (n) => ({ a: `${n}`, b: 'x' }))],
])('a busy family tells apart %s', (_, allTags) => {
  const family = registry.counterFamily('f', ['a', 'b'], { maxSeries: 5000 });
  expect(keepBusy(family, allTags)).toEqual({ distinct: allTags.length, strays: 0 });
});

it('a busy family takes a number or a boolean for its text, whichever it is used to', () => {
  const plain = { status: 404, ok: false };
  const text = { status: '404', ok: 'false' };

  for (const [key, usual, other] of [
    ['f', plain, text],
    ['g', text, plain],
  ]) {
    const family = registry.counterFamily(key, ['status', 'ok']);
    keepBusy(family, [usual, { status: '0404', ok: 'no' }]);

    expect(family.with(other)).toBe(family.with(usual));
    expect(family.with({ status: 404, ok: 'no' })).not.toBe(
      family.with({ status: '0404', ok: 'no' }),
    );
  }
});

it('a busy family starts a removed series afresh', () => {
  const family = registry.counterFamily('f', ['a']);
  const allTags = range(10, (n) => ({ a: `v${n}` }));
  keepBusy(family, allTags);

  family.with({ a: 'v3' }).inc(5);
  family.remove({ a: 'v3' });
  family.with({ a: 'v3' }).inc(2);

  expect(keepBusy(family, allTags).strays).toBe(0);
  expect(family.with({ a: 'v3' }).getCount()).toBe(2);
});

it('a busy family gives a new value its own series, however like an old one it looks', () => {
  const family = registry.counterFamily('f', ['a']);
  keepBusy(family, [{ a: 'a-old' }, { a: 'b-old' }]);

  family.with({ a: 'a-new' }).inc();
  expect(family.with({ a: 'a-old' }).getCount()).toBe(0);
  expect(family.with({ a: 'a-new' }).getCount()).toBe(1);
});

it('a busy family still refuses a missing or an unknown tag', () => {
  const family = registry.counterFamily('f', ['a', 'b']);
  keepBusy(family, [{ a: 'x', b: 'y' }]);

  expect(() => family.with({ a: 'x' })).toThrow(/takes the tags "a", "b"/);
  expect(() => family.with({ a: 'x', c: 'y' })).toThrow(/but got "a", "c"/);
  expect(() => family.with({ a: 'x', b: 'y', c: 'z' })).toThrow(/but got "a", "b", "c"/);
});
