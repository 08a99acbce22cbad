import { readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { MetricRegistry, RegistrySnapshot, UniformReservoir } from 'shardmeter';
import { renderJson } from 'shardmeter/json';
import { renderPrometheus } from 'shardmeter/prometheus';
import { expect, test } from 'vitest';
import { captureWarnings, expectClose, expectError } from '../support/checks.js';
import { runScript } from '../support/processes.js';
import { seededBelow } from '../support/seeded-below.js';
import { variedRegistry } from '../support/varied-registry.js';

const { deserialize, merge } = RegistrySnapshot;
const VERSION_1 = readFileSync(new URL('../fixtures/snapshot-v1.bin', import.meta.url));

/** All that a reader can learn from a snapshot. */
function contents(snapshot) {
  return [...snapshot].map(({ name, distribution: of, ...rest }) => ({
    ...rest,
    name: String(name),
    distribution: of && [of.getValues(), of.getMedian(), of.getMean(), of.getStdDev().toFixed(9)],
  }));
}

function snapshotWith(fill) {
  const registry = new MetricRegistry();
  fill(registry);
  return registry.snapshot();
}

/** Frames a body as docs/snapshots.md says. */
function framed(body, version = 1) {
  const header = Buffer.alloc(16, 'SHMS');
  [version, body.length, crc32(body)].forEach((word, at) => header.writeUInt32BE(word, 4 + 4 * at));
  return Buffer.concat([header, body]);
}

function whole(value) {
  return value < 128 ? [value] : [128 + (value % 128), ...whole(Math.floor(value / 128))];
}

function json(value) {
  const text = Buffer.from(JSON.stringify(value));
  return [...whole(text.length), ...text];
}

function doubles(...values) {
  return [...Buffer.from(new Float64Array(values).buffer).swap64()];
}

/** One histogram of three values that sum to 1, written from the description alone. */
function histogramWith(distribution, life = [0]) {
  const families = [{ key: 'h', kind: 'histogram', births: false, series: [[['a', 'b']]] }];
  return framed(
    Buffer.from([...json({ families }), ...doubles(5, 0, 3, 1), ...distribution, ...life, 0]),
  );
}

/** Deserialises each, and puts those that are not refused to every use. */
async function expectRefusedOrFit(bodies) {
  captureWarnings();
  const outcomes = new Set();

  for (const body of bodies) {
    let snapshot;
    try {
      snapshot = deserialize(framed(body));
    } catch (error) {
      outcomes.add(error.code);
      continue;
    }

    outcomes.add('read');
    const counts = (of) => [...of].map((one) => [one.count, one.distribution?.getValues()]);
    const copy = deserialize(snapshot.serialize());
    expect([copy.getNames(), counts(copy)]).toEqual([snapshot.getNames(), counts(snapshot)]);
    contents(merge([snapshot, copy, snapshot.since(snapshot)]));
    await Promise.all([renderPrometheus(snapshot), renderJson(snapshot)]);
  }
  expect(outcomes).toEqual(new Set(['read', 'SHARDMETER_INVALID_SNAPSHOT']));
}

test('everything survives a round trip', () => {
  captureWarnings();
  const registry = variedRegistry();
  registry.gauge('broken', () => JSON.parse('{'));
  registry.gauge('unset');
  registry.timer('empty');
  registry.counter('odd\ud800', { tags: { 10: '\0', 9: '\udc00' } });
  for (const value of [Number.MIN_VALUE, Number.MAX_VALUE, Number.MAX_VALUE]) {
    registry.histogram('extreme').update(value);
  }

  const snapshot = registry.snapshot();
  const copy = deserialize(new Uint8Array(snapshot.serialize()));
  expect([copy.time, contents(copy)]).toEqual([snapshot.time, contents(snapshot)]);
  expect(copy.since(snapshot).get('rtt').count).toBe(0);
});

test('format version 1 still opens', async () => {
  const snapshot = deserialize(VERSION_1);
  expect([snapshot.time, contents(snapshot)]).toEqual([
    10_000,
    contents(variedRegistry().snapshot()),
  ]);
  expect(String(await renderPrometheus(snapshot))).toContain('jobs_total 3\n');
});

test('bytes that follow the description of the format open', () => {
  const sketch = [3, 3, ...whole(2 * 69_568 - 1), 1, ...whole(69_568), 1, ...whole(69_632), 1];
  const snapshot = deserialize(histogramWith([...sketch, ...doubles(-1, 2, 1 / 3, 7 / 3)]));

  const [{ name, count, sum, distribution }] = snapshot;
  expect([snapshot.time, name.tags.a, count, sum]).toEqual([5, 'b', 3, 1]);
  expect(distribution.getValues()).toEqual([-1, 0, 2]);
});

test('a gauge whose error ends in half a character does not spoil the snapshot', () => {
  captureWarnings();
  const snapshot = snapshotWith((registry) =>
    registry.gauge('cut', () => {
      throw new Error('no 🔥'.slice(0, 4));
    }),
  );
  expect(deserialize(snapshot.serialize()).get('cut').error).toBe('Error: no \ufffd');
});

test('any number of sketches merge into the sketch of all their values', () => {
  const below = seededBelow(4);
  for (let round = 0; round < 20; round++) {
    const parts = Array.from({ length: 2 + below(6) }, () =>
      Array.from({ length: below(4) * below(600) }, () => (below(2001) - 500) * 10 ** below(4)),
    );
    const of = (values) =>
      snapshotWith((registry) => {
        const histogram = registry.histogram('h');
        for (const value of values) histogram.update(value);
      });

    const merged = merge(parts.map((values) => deserialize(of(values).serialize())));
    const all = of(parts.flat());
    const [ours, theirs] = [merged, all].map((one) => one.get('h').distribution);
    expect(ours.getValues()).toEqual(theirs.getValues());
    expect(ours.getMean()).toBeCloseTo(theirs.getMean(), 3);
    expect(ours.getStdDev()).toBeCloseTo(theirs.getStdDev(), 3);

    const lives = [merged, all].map((one) => one.since(merge([])).get('h').distribution);
    expect(lives[0].getValues()).toEqual(lives[1].getValues());
  }
});

test('snapshots of other processes merge with no loss of counts or buckets', async () => {
  const record = (registry, from, to) => {
    const timer = registry.timer('rtt', { buckets: [0.1, 1] });
    for (let millis = from; millis < to; millis++) timer.update(millis, 'milliseconds');
  };
  const inProcess = async (from, to) => {
    const { stdout } = await runScript(`
      import { metrics } from 'shardmeter';
      (${record})(metrics, ${from}, ${to});
      console.log(metrics.snapshot().serialize().toString('base64'));`);
    return deserialize(Buffer.from(stdout, 'base64'));
  };

  const parts = await Promise.all([inProcess(0, 700), inProcess(700, 2000)]);
  const merged = deserialize(merge(parts).serialize()).get('rtt');
  const whole = snapshotWith((registry) => record(registry, 0, 2000)).get('rtt');

  expect(merged).toMatchObject({ count: 2000, sum: whole.sum, buckets: whole.buckets });
  expect(merged.distribution.getValues()).toEqual(whole.distribution.getValues());
  expectClose(merged.distribution.getStdDev(), whole.distribution.getStdDev(), 1e-6);
});

test('a merge has every series, pools samples, and combines gauges by their rule', () => {
  const part = (n) =>
    snapshotWith((registry) => {
      registry.counter('hits', { tags: { n } }).inc(n);
      registry.gauge('last').setValue(n);
      registry.accumulator('peak', 'max').update(-n);
      registry.histogram('sample', { reservoir: new UniformReservoir() }).update(n);
      registry.gauge('total', () => n, { merge: 'sum' });
    });

  const merged = merge([part(1), part(2)]);
  expect([...merged].map((one) => one.count ?? one.value)).toEqual([1, 2, 2, -1, 2, 3]);
  expect(merged.get('sample').distribution.getValues()).toEqual([1, 2]);
  expect(merge([]).getNames()).toEqual([]);
});

test('different kinds or bounds under one key do not merge', () => {
  const plain = snapshotWith((registry) => registry.timer('x'));
  const bounded = snapshotWith((registry) => registry.timer('x', { buckets: [1] }));
  const counter = snapshotWith((registry) => registry.counter('x'));

  expectError(() => merge([plain, counter]), 'CONFLICT', '"x"', 'timer', 'counter');
  expectError(() => merge([plain, bounded]), 'CONFLICT', 'buckets');
  expectError(() => merge([plain, {}]), 'INVALID_OPTION', 'snapshot');
});

test.each([
  ['a text', 'SHMS', 'expected its bytes'],
  ['another kind of file', Buffer.from('{"time": 0, "tick": 0}'), 'does not begin'],
  ['a cut one', VERSION_1.subarray(0, 116), 'with 100 of'],
  ['a changed one', Buffer.from(VERSION_1).fill(0, 50, 51), 'checksum'],
  ['a newer one', framed(Buffer.alloc(0), 2), 'format version 2, which is newer'],
  [
    'one with a wrong part',
    framed(Buffer.from(json({ families: [{ key: 5 }] }))),
    'outline.families[0].key',
  ],
  ['one that goes on', histogramWith([4, 0], [0, 0]), 'the end of the body'],
  ['a sample longer than the body', histogramWith([4, ...whole(2 ** 50)]), 'more of the body'],
  ['a sketch longer than any', histogramWith([3, ...whole(2 ** 50)]), 'the size of a sketch'],
  ['an endless number', histogramWith([4, ...Array(20).fill(128)]), 'a whole number'],
  ['a bucket twice', histogramWith([4, 0], [3, 2, 0, 1, 0, 1]), 'a bucket of a sketch'],
  ['an empty bucket', histogramWith([4, 0], [3, 1, 0, 0]), 'a bucket of a sketch'],
  ['a sample with no weight', histogramWith([5, 1, ...doubles(1, 0)]), 'a weight above 0'],
])('%s gets a clear error', (_, bytes, reason) => {
  expectError(() => deserialize(bytes), 'INVALID_SNAPSHOT', reason);
});

test('any changed byte or cut is refused', () => {
  const below = seededBelow(1);
  for (let round = 0; round < 500; round++) {
    const bytes = Buffer.from(VERSION_1);
    bytes[round < 16 ? round : below(bytes.length)] ^= 1 + below(255);
    expectError(() => deserialize(bytes), 'INVALID_SNAPSHOT');
    expectError(() => deserialize(VERSION_1.subarray(0, below(bytes.length))), 'INVALID_SNAPSHOT');
  }
});

test('a wrong outline with a valid checksum is refused, or else fit for every use', async () => {
  const below = seededBelow(2);
  const odd = [
    undefined,
    null,
    true,
    false,
    -1,
    0,
    0.5,
    1e308,
    '',
    'timer',
    '\ud800',
    [],
    [[]],
    {},
  ];
  const placesIn = (value) =>
    typeof value === 'object' && value !== null
      ? Object.keys(value).flatMap((key) => [[value, key], ...placesIn(value[key])])
      : [];

  const end = 18 + (VERSION_1[16] - 128) + 128 * VERSION_1[17];
  const bodies = Array.from({ length: 1000 }, () => {
    const outline = JSON.parse(VERSION_1.toString('utf8', 18, end));
    const places = placesIn(outline);
    const [holder, key] = places[below(places.length)];
    holder[key] = odd[below(odd.length)];
    return Buffer.from([...json(outline), ...VERSION_1.subarray(end)]);
  });
  await expectRefusedOrFit(bodies);
});

test('wrong values with a valid checksum are refused, or else fit for every use', async () => {
  const below = seededBelow(3);
  const odd = [NaN, Infinity, -Infinity, -1, 0, 1e308].map((value) => doubles(value));

  const bodies = Array.from({ length: 2000 }, () => {
    const body = [...VERSION_1.subarray(16)];
    const edits = [
      [1, below(256)],
      [1],
      [0, below(256)],
      [1, ...whole(2 ** below(56))],
      [8, ...odd[below(odd.length)]],
    ];
    body.splice(body.length - 1 - below(600), ...edits[below(edits.length)]);
    return Buffer.from(body);
  });
  await expectRefusedOrFit(bodies);
}, 60_000);
