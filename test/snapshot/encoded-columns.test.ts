// A deserialised snapshot keeps its sketches as bytes, and a merge adds them from there.

import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { MetricRegistry, RegistrySnapshot } from 'shardmeter';
import { renderPrometheus } from 'shardmeter/prometheus';
import { expect, test } from 'vitest';
import { variedRegistry } from '../support/varied-registry';

function snapshotOf(values) {
  const registry = new MetricRegistry();
  registry.histogram('size').updateMany(values);
  const snapshot = registry.snapshot();
  registry.close();
  return snapshot;
}

const roundTrip = (snapshot) => RegistrySnapshot.deserialize(snapshot.serialize());

test('sketches of any sign, spread and count add up to the sketch of all values', () => {
  const value = fc.oneof(
    fc.integer({ min: -3, max: 300 }),
    fc.double({ min: -1e9, max: 1e9, noNaN: true }),
  );
  const values = fc
    .array(fc.tuple(value, fc.constantFrom(1, 1, 1, 127, 128)), { maxLength: 40, size: 'max' })
    .map((runs) => runs.flatMap(([one, times]) => Array(times).fill(one)));

  const addUp = (parts) => {
    const merged = RegistrySnapshot.merge(parts.map(snapshotOf).map(roundTrip));
    const [{ distribution }, whole] = [merged.get('size'), snapshotOf(parts.flat()).get('size')];

    expect([...distribution.pairs]).toEqual([...whole.distribution.pairs]);
    expect(distribution.getMean()).toBeCloseTo(whole.distribution.getMean(), 2);
    expect(distribution.getStdDev()).toBeCloseTo(whole.distribution.getStdDev(), 0);
  };
  fc.assert(fc.property(fc.array(values, { minLength: 1, maxLength: 4 }), addUp), {
    seed: 1,
    numRuns: 50,
  });
});

test('quantiles are the same in whichever order they are asked for', () => {
  const bytes = snapshotOf([1, 2, 2, 2, 30, 400, 400, 5000]).serialize();
  const fresh = () => RegistrySnapshot.deserialize(bytes).get('size').distribution;

  const shared = fresh();
  for (const quantile of [0.5, 0.9, 0.75, 0.6, 0, 1, 0.2, 0.2, 0.7]) {
    expect(shared.getValue(quantile)).toBe(fresh().getValue(quantile));
  }
});

test('only the sketches of a deserialised snapshot become native histograms', async () => {
  const snapshot = variedRegistry().snapshot();
  const render = (source) => renderPrometheus(source, { format: 'protobuf' });
  expect(await render(roundTrip(snapshot))).toEqual(await render(snapshot));
});

test('a deserialised snapshot does not change with the bytes that it came from', () => {
  const bytes = snapshotOf([1, 2, 3]).serialize();
  const snapshot = RegistrySnapshot.deserialize(bytes);
  bytes.fill(0);
  expect(snapshot.get('size').distribution.getMax()).toBe(3);
});

test("a gauge's value that is too deep to be written again is refused", () => {
  const registry = new MetricRegistry();
  registry.gauge('state', () => 'x');

  // The gauge's JSON ends the body. The new one has 40,010 bytes, which is this varint.
  const start = registry
    .snapshot()
    .serialize()
    .subarray(0, -1 - '{"value":"x"}'.length);
  const deep = Buffer.from(`{"value":${'['.repeat(20_000)}${']'.repeat(20_000)}}`);
  const bytes = Buffer.concat([start, Buffer.from([0xca, 0xb8, 0x02]), deep]);
  bytes.writeUInt32BE(bytes.length - 16, 8);
  bytes.writeUInt32BE(crc32(bytes.subarray(16)), 12);
  expect(() => RegistrySnapshot.deserialize(bytes)).toThrow('is not shallow enough');
});
