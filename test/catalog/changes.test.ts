// Lists and labels are edited from one reading to the next, never made afresh. After any run of
// changes they must be what a fresh process would make of the same series.

import { EventEmitter, on, once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import fc from 'fast-check';
import { MetricName, MetricRegistry, RegistrySnapshot } from 'shardmeter';
import { renderPrometheus } from 'shardmeter/prometheus';
import { GraphiteReporter } from 'shardmeter/reporters';
import { expect, onTestFinished, test } from 'vitest';
import { scrapeProtobuf } from '../support/exposition.js';
import { inWorker } from '../support/workers.js';

/** Among them, the characters that UTF-8 and JavaScript order differently. */
const value = fc.string({
  unit: fc.constantFrom('a', 'b', '/route/', '\0', '\x01', '"', '\\', '\n', 'é', '\uFFFD', '😀'),
  maxLength: 4,
});

const round = fc.record({
  added: fc.array(fc.record({ a: value, b: value }), { maxLength: 150, size: 'max' }),
  removed: fc.array(fc.nat(), { maxLength: 100, size: 'max' }),
});

const escaped = (text) => text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');

const samplesOf = (body) =>
  String(body)
    .split('\n')
    .filter((line) => line.startsWith('hits'));

test.each([
  ['plain', {}],
  ['tagged', { c: 'common' }],
])('a %s registry lists and renders just its live series, in order', async (_, common) => {
  const property = fc.asyncProperty(fc.array(round, { maxLength: 5 }), async (rounds) => {
    using registry = new MetricRegistry({ tags: common });
    const family = registry.counterFamily('hits', ['a', 'b']);
    const live = new Map();

    for (const { added, removed } of rounds) {
      for (const pick of removed) {
        const [id, series] = [...live][pick % live.size] ?? [];
        if (live.delete(id)) expect(family.remove(series.tags)).toBe(true);
      }
      for (const tags of added) {
        const id = JSON.stringify(tags);
        live.set(id, { tags, count: (live.get(id)?.count ?? 0) + 1 });
        family.with(tags).inc();
      }

      const expected = [...live.values()]
        .map(({ tags, count }) => ({ name: new MetricName('hits', { ...tags, ...common }), count }))
        .sort((x, y) => x.name.compare(y.name));
      const labels = expected.map(({ name }) => Object.entries(name.tags));

      expect(samplesOf(await renderPrometheus(registry))).toEqual(
        labels.map((pairs, row) => {
          const text = pairs.map(([name, text]) => `${name}="${escaped(text)}"`).join();
          return `hits{${text}} ${expected[row].count}`;
        }),
      );

      const { metric = [] } = (await scrapeProtobuf(registry)).hits ?? {};
      expect(metric.map(({ label }) => label.map((one) => [one.name, one.value]))).toEqual(labels);
      expect(registry.snapshot().getNames()).toEqual(expected.map(({ name }) => String(name)));
    }
  });
  await fc.assert(property, { seed: 12, numRuns: 15 });
});

test('labels that depend on other series change when those come and go', async () => {
  const registry = new MetricRegistry();
  for (let id = 0; id < 200; id++) registry.counter('hits', { tags: { 'a.b': id, c: '' } });
  const firstSample = async () => samplesOf(await renderPrometheus(registry))[0];
  expect(await firstSample()).toBe('hits{a_b="0",c=""} 0');

  registry.counter('hits', { tags: { a_b: 'z' } });
  expect(await firstSample()).toMatch(/^hits\{a_b_\w{8}="0",c="\(empty\)"\} 0$/);

  registry.remove('hits{a_b=z}');
  expect(await firstSample()).toBe('hits{a_b="0",c=""} 0');
});

test('a snapshot keeps the names of series that went before anybody read it', () => {
  const registry = new MetricRegistry();
  const family = registry.counterFamily('hits', ['id']);
  for (let id = 100; id < 400; id++) family.with({ id }).inc(id);
  const snapshot = registry.snapshot();

  registry.close();
  const counts = [...snapshot].map(({ name, count }) => count - Number(name.tags.id));
  expect(counts).toEqual(Array(300).fill(0));
});

test('scrapes that overlap removals show each surviving series once', async () => {
  const registry = new MetricRegistry();
  const family = registry.counterFamily('hits', ['id'], { maxSeries: 100_000 });
  for (let id = 0; id < 40_000; id++) family.with({ id }).inc();

  // The newest go, which are those that a listing has visited first.
  const scrapes = [renderPrometheus(registry), renderPrometheus(registry)];
  for (let id = 1000; id < 40_000; id++) family.remove({ id });
  family.with({ id: 39_999 }).inc();

  for (const body of await Promise.all(scrapes)) {
    const samples = samplesOf(body);
    expect(new Set(samples).size).toBe(samples.length);
    expect(samples.filter((line) => /"\d{1,3}"\} 1$/.test(line))).toHaveLength(1000);
  }
  expect(samplesOf(await renderPrometheus(registry))).toHaveLength(1001);
});

test("a reporter's names are those of a new reporter, also around clashes", async () => {
  const keys = ['a b', 'a_b', 'a b.count', 'a_b.count', 'other'];
  const toggles = fc.array(fc.array(fc.constantFrom(...keys), { maxLength: 3 }), { maxLength: 6 });
  const { port, next } = await graphiteSink();
  const options = { host: '127.0.0.1', port };

  const property = fc.asyncProperty(toggles, async (rounds) => {
    using registry = new MetricRegistry();
    registry.counter('zz').inc();
    const lasting = new GraphiteReporter(registry, options);

    for (const toggled of rounds) {
      for (const key of toggled) {
        if (!registry.remove(key)) registry.gauge(key).setValue(keys.indexOf(key));
      }
      await lasting.report();
      const updated = await next();

      const copy = RegistrySnapshot.deserialize(registry.snapshot().serialize());
      await new GraphiteReporter({ snapshot: () => copy }, options).report();
      expect(updated).toEqual(await next());
    }
  });
  await fc.assert(property, { seed: 12, numRuns: 25 });
});

/** `next()` gives the paths and values of the next report, which ends with the counter `zz`. */
async function graphiteSink() {
  const lines = new EventEmitter();
  const received = on(lines, 'line');
  const server = createServer((socket) => {
    createInterface(socket).on('line', (line) => lines.emit('line', line));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());

  const next = async () => {
    const report = [];
    while (!report.at(-1)?.startsWith('zz')) {
      report.push((await received.next()).value[0].replace(/ \d+$/, ''));
    }
    return report;
  };
  return { port: server.address().port, next };
}

test('a handle works although its series expires while it is being made', async () => {
  const registry = new MetricRegistry();
  const task = ({ MetricRegistry, getEngineStats }, handle) => {
    const shared = MetricRegistry.attach(handle);
    const family = shared.counterFamily('hits', ['id'], { expireAfter: '0.01ms' });
    const before = getEngineStats().droppedValues;

    for (let step = 0; step < 4000; step++) {
      family.with({ id: step & 3 }).inc();
      shared.getNames();
    }
    return getEngineStats().droppedValues - before;
  };

  const dropped = await Promise.all([1, 2, 3].map(() => inWorker(task, registry.share())));
  expect(dropped).toEqual([0, 0, 0]);
});
