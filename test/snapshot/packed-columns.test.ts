import { ManualClock, MetricRegistry, RegistrySnapshot } from 'shardmeter';
import { renderJson } from 'shardmeter/json';
import { renderPrometheus } from 'shardmeter/prometheus';
import { expect, test } from 'vitest';

const figuresOf = (snapshot) => [snapshot.getMean(), snapshot.getStdDev(), snapshot.getValues()];

/** From empty ones to one whose buckets alone outgrow a shared buffer. */
function timersOfEverySize() {
  const clock = new ManualClock();
  const registry = new MetricRegistry({ clock });
  const family = registry.timerFamily('t', ['size']);

  const timers = new Map();
  for (const size of [...Array(100).keys(), 500, 4500]) {
    const timer = family.with({ size });
    for (let step = 0; step < size; step++) timer.update(1000 * 1.011 ** step, 'nanoseconds');
    timers.set(`${size}`, timer);
  }
  clock.advance(6, 'seconds');
  return { registry, timers };
}

function expectAsRead(values, timers) {
  for (const { name, distribution, rates } of values) {
    const timer = timers.get(name.tags.size);
    expect(figuresOf(distribution)).toEqual(figuresOf(timer.getSnapshot()));
    expect([rates.mean, rates.m1]).toEqual([timer.getMeanRate(), timer.getOneMinuteRate()]);
  }
}

test('each row of a large snapshot is what its own timer reads, in any order', () => {
  const { registry, timers } = timersOfEverySize();
  const snapshot = registry.snapshot();

  const values = [...snapshot];
  expect(values).toHaveLength(timers.size);
  expectAsRead(values, timers);
  expectAsRead(
    values.toReversed().map(({ name }) => snapshot.get(name)),
    timers,
  );
});

test('rows keep their values through a filter, a serialisation and later snapshots', () => {
  const { registry, timers } = timersOfEverySize();
  const snapshot = registry.snapshot();
  timersOfEverySize().registry.snapshot();

  const round = snapshot.filter((name) => name.tags.size.endsWith('0'));
  expect([...round]).toHaveLength(12);
  expectAsRead(round, timers);
  expectAsRead(RegistrySnapshot.deserialize(snapshot.serialize()), timers);
});

test('scrapes that overlap or follow each other leave every snapshot and body as it was', async () => {
  const { registry, timers } = timersOfEverySize();
  const other = new MetricRegistry({ clock: new ManualClock() });
  const family = other.timerFamily('u', ['id'], { maxSeries: 3000 });
  for (let id = 0; id < 3000; id++) family.with({ id }).update(id, 'seconds');

  const scrapeAll = (sources) =>
    Promise.all(
      sources.flatMap((source) => [
        renderJson(source),
        renderPrometheus(source),
        renderPrometheus(source, { format: 'protobuf' }),
      ]),
    );
  const snapshots = [registry.snapshot(), other.snapshot()];
  const expected = (await scrapeAll(snapshots)).map((body) => body.toString('latin1'));

  const rounds = [await scrapeAll([registry, other]), await scrapeAll([registry, other])];
  for (const bodies of rounds) {
    expect(bodies.map((body) => body.toString('latin1'))).toEqual(expected);
  }
  expectAsRead(snapshots[0], timers);
});
