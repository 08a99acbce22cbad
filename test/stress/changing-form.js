// Workers are terminated while their reservoirs change form: lists fill, pages come and go, counts
// overflow, windows turn, samples grow, and the freed blocks are joined and used again.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import {
  getEngineStats,
  Histogram,
  MetricRegistry,
  metrics,
  SketchReservoir,
  UniformReservoir,
} from 'shardmeter';
import { seededRandom } from '../../bench/data.js';

const LANES = 3;
const SERIES = 24;
const BURSTS = [1, 1, 5, 40, 40, 300, 70_000];

const family = metrics.histogramFamily('changing', ['id'], {
  reservoir: () => new SketchReservoir({ window: '4ms' }),
});
const sketches = Array.from({ length: SERIES }, (_, id) => family.with({ id }));

/** A series has only values of its own, far from any other's, so that a stray one shows. */
const lowestOf = (id) => 2 ** (12 * id);
const SPREAD = 2 ** 10;

function work(seed) {
  const random = seededRandom(seed);
  const pick = (length) => Math.floor(length * random());
  parentPort.postMessage('started');

  for (;;) {
    const id = pick(SERIES);
    const draw = () => (random() < 0.2 ? -1 : 1) * lowestOf(id) * SPREAD ** random();
    const values = new Float64Array(BURSTS[pick(BURSTS.length)]);
    sketches[id].updateMany(values.length > 1000 ? values.fill(draw()) : values.map(draw));

    const sample = new Histogram(new UniformReservoir(1 + pick(300)));
    sample.updateMany(values.subarray(0, 300));
    sample[Symbol.dispose]();
  }
}

function checkRange(id, snapshot) {
  if (snapshot.size() === 0) return;
  for (let quantile = 0; quantile <= 1; quantile += 1 / 16) {
    const ratio = Math.abs(snapshot.getValue(quantile)) / lowestOf(id);
    assert.ok(ratio > 0.99 && ratio < 1.01 * SPREAD, `series ${id} has a stray value`);
  }
}

async function supervise(seed, workers) {
  const start = new MetricRegistry().snapshot();
  const sizes = Array(SERIES).fill(0);
  const memory = [];

  /** Gives how many values were counted, but are in no bucket. */
  const read = () => {
    const snapshot = metrics.snapshot();
    const lifetime = snapshot.since(start);
    let missing = 0;

    for (let id = 0; id < SERIES; id++) {
      const { count, distribution } = lifetime.get(`changing{id=${id}}`);
      assert.ok(distribution.size() >= sizes[id], 'values left the lifetime buckets');
      assert.ok(distribution.size() <= count, 'values are in two buckets');
      checkRange(id, distribution);
      checkRange(id, snapshot.get(`changing{id=${id}}`).distribution);

      sizes[id] = distribution.size();
      missing += count - sizes[id];
    }
    return missing;
  };

  const lane = async (random) => {
    while (memory.length < workers) {
      const worker = new Worker(import.meta.filename, { workerData: 2 ** 30 * random() });
      await once(worker, 'message');
      await setTimeout(40 * random());
      read();
      await worker.terminate();
      memory.push(getEngineStats().memoryBytes);
    }
  };
  await Promise.all(
    Array.from({ length: LANES }, (_, at) => lane(seededRandom(seed * LANES + at))),
  );

  const missing = read();
  const [midway, end] = [memory[workers >> 1], memory.at(-1)];
  console.log(`${memory.length} killed, ${missing} values cut short, ${midway} then ${end} bytes`);

  assert.ok(missing <= memory.length, 'a worker took more with it than the value in its hands');
  assert.equal(getEngineStats().droppedValues, 0);
  assert.ok(end < 1.5 * midway + 16e6, 'memory did not level off');
}

if (isMainThread) await supervise(Number(process.argv[2]), 400 * Number(process.argv[3]));
else work(workerData);
