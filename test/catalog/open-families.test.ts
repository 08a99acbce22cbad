// The abilities that the other APIs stand on. They are not exported, so this file loads the source.

import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { addCollector, observedFamily } from '../../src/catalog/collectors/observed-family';
import { typedTags } from '../../src/catalog/definitions/tag-types';
import { openFamily } from '../../src/catalog/open-family';
import { MetricRegistry, RegistrySnapshot } from '../../src/index';
import { renderPrometheus } from '../../src/prometheus';
import { captureWarnings } from '../support/checks';

const COUNTER = { kind: 'counter', monotonic: true };

const valuesIn = (registry) =>
  Object.fromEntries(
    [...registry.snapshot()].map((one) => [String(one.name), one.count ?? one.value]),
  );

const samplesIn = async (source) => String(await renderPrometheus(source)).match(/^\w.*/gm);

describe('an open family', () => {
  test('has one series for each set of tags, in any order', () => {
    const registry = new MetricRegistry();
    const family = openFamily(registry.catalog, 'c', COUNTER);
    const all = [{}, { a: 1 }, { b: 'x', a: 1 }, { a: '1', b: 'x' }, { b: '' }, { a: null }];

    // Often enough for the lookup to make its shortcut.
    for (let round = 0; round < 3000; round++) all.forEach((tags) => family.with(tags).inc());
    expect(valuesIn(registry)).toEqual({
      c: 6000,
      'c{a=1}': 3000,
      'c{a=1, b=x}': 6000,
      'c{b=}': 3000,
    });
  });

  test('keeps types, its scope and its details through serialisation', () => {
    const registry = new MetricRegistry();
    const definition = { ...COUNTER, scope: { name: 'library' }, details: { any: [1] } };
    const tags = { list: [1, 'a'], number: 1.5, text: '7', truth: false };
    openFamily(registry.catalog, 'c', definition).with(tags).inc();

    const [{ seriesList }] = RegistrySnapshot.deserialize(registry.snapshot().serialize()).columns;
    expect(seriesList.definition).toMatchObject(definition);
    expect(Object.fromEntries(typedTags(seriesList.definition, seriesList.tagKeys[0]))).toEqual(
      tags,
    );
    expect(() => openFamily(registry.catalog, 'c', { ...COUNTER, scope: { name: 'x' } })).toThrow(
      'scope',
    );
  });

  test('sends what is over its cap to the overflow series', async () => {
    const warnings = captureWarnings();
    const registry = new MetricRegistry();
    const family = openFamily(registry.catalog, 'c', { ...COUNTER, maxSeries: 2 });
    for (const a of ['x'.repeat(9000), 1, 2, 3, 4, 1]) family.with({ a }).inc();

    expect(valuesIn(registry)).toEqual({ 'c{a=1}': 2, 'c{a=2}': 1, 'c{overflow=true}': 3 });
    expect(await warnings()).toMatchObject([{ code: 'SHARDMETER_OVERFLOW' }]);
  });
});

describe('a collector', () => {
  test('sets totals, and a gauge that it leaves out goes', () => {
    const registry = new MetricRegistry();
    const totals = observedFamily(registry.catalog, 'total', COUNTER);
    const levels = observedFamily(registry.catalog, 'level', { kind: 'gauge' });
    let run = 0;
    const stop = addCollector(registry.catalog, 'A probe', (observe) => {
      observe(totals, {}, 1000);
      observe(levels, { run: ++run }, run);
    });

    expect(valuesIn(registry)).toEqual({ total: 1000, 'level{run=1}': 1 });
    expect(valuesIn(registry)).toEqual({ total: 1000, 'level{run=2}': 2 });
    stop();
    expect(valuesIn(registry)).toEqual({ total: 1000 });
  });

  test("is awaited by a scrape, also through a source of the user's own", async () => {
    const registry = new MetricRegistry();
    const levels = observedFamily(registry.catalog, 'level', { kind: 'gauge' });
    let run = 0;
    addCollector(registry.catalog, 'A probe', async (observe) => {
      await setTimeout(2);
      observe(levels, {}, ++run);
    });

    expect(await samplesIn(registry)).toEqual(['level 1']);
    expect(await samplesIn({ snapshot: () => registry.snapshot() })).toEqual(['level 2']);
  });
});
