// A group of one process, the test's own, whose view is its registry by way of a file.

import { MetricFilter, MetricRegistry } from 'shardmeter';
import { joinCluster } from 'shardmeter/cluster';
import { renderPrometheus } from 'shardmeter/prometheus';
import { expect, onTestFinished, test, vi } from 'vitest';
import { temporaryFolder } from '../support/processes';
import { seededBelow } from '../support/seeded-below';
import { eventually } from './harness';

function joinAlone(group, period) {
  const registry = new MetricRegistry();
  const view = joinCluster({ group, registry, period, directory: temporaryFolder() });
  onTestFinished(() => view.leave());
  return { registry, view };
}

/** How many characters of JSON are written and parsed while `act` runs. */
function jsonIn(act) {
  using written = vi.spyOn(JSON, 'stringify');
  using parsed = vi.spyOn(JSON, 'parse');
  act();

  const texts = [...written.mock.results.map(({ value }) => value), ...parsed.mock.calls.flat()];
  return texts.reduce((sum, { length }) => sum + length, 0);
}

test('a new series or name is encoded and parsed with its own page alone', () => {
  const { registry, view } = joinAlone('pages', '5m');
  const hits = registry.counterFamily('hits', ['id'], { maxSeries: 30_000 });
  for (let id = 10_000; id < 30_000; id++) hits.with({ id }).inc();

  const all = jsonIn(() => view.snapshot());
  expect(jsonIn(() => view.snapshot())).toBeLessThan(all / 100);

  for (const add of [
    () => hits.with({ id: 0 }),
    () => hits.with({ id: 20_000.5 }),
    () => hits.with({ id: 9 }),
    () => registry.counter('first'),
  ]) {
    add().inc();
    expect(jsonIn(() => view.snapshot())).toBeLessThan(all / 10);
  }
  expect(view.snapshot().getNames()).toEqual(registry.snapshot().getNames());
});

test('the view is the registry through any series of additions and removals', async () => {
  const below = seededBelow(1);
  const { registry, view } = joinAlone('changes', 1);
  const filter = MetricFilter.tagged('side', 1);
  const text = async (source) => String(await renderPrometheus(source));

  for (let round = 0; round < 12; round++) {
    for (let change = 0; change < 3; change++) {
      const name = below(4);
      const family =
        name === 2
          ? registry.histogramFamily(`name${name}`, ['id', 'side'], { buckets: [5] })
          : registry.counterFamily(`name${name}`, ['id', 'side']);

      const isRemoval = round % 3 === 2;
      const [first, step] = [below(2000), 1 + below(3)];
      for (let n = below(name === 2 ? 150 : 1500); n > 0; n--) {
        const id = first + step * n;
        const tags = { id, side: id % 2 };
        if (isRemoval) family.remove(tags);
        else if (name === 2) family.with(tags).update(n);
        else family.with(tags).inc(n);
      }
    }

    // A removed series stays until it has been folded.
    const expected = await text(registry);
    await eventually(async () => (await text(view)) === expected).toBe(true);
    expect(await text(view.snapshot(filter))).toBe(await text(registry.snapshot(filter)));
  }
});

test('a removed timer keeps its values while later publications reuse their memory', async () => {
  const { registry, view } = joinAlone('pools', '5m');
  const waits = registry.timerFamily('wait', ['id']);
  waits.with({ id: 1 }).update(1, 'seconds');
  view.snapshot();
  waits.remove({ id: 1 });

  for (let round = 0; round < 4; round++) {
    waits.with({ id: 0 }).update(500, 'seconds');
    await renderPrometheus(view);
  }
  expect(view.snapshot().get('wait{id=1}').distribution.getMax()).toBe(1e9);
});
