// 32 workers record ten values a minute into each of 10,000 timers, under the default cap.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { getEngineStats, ManualClock, MetricRegistry } from 'shardmeter';
import { seededRandom } from '../../bench/data.js';

const WORKERS = 32;
const TIMERS = 10_000;
const VALUES_A_MINUTE = 10;

function timersOf(registry) {
  const family = registry.timerFamily('quiet', ['id']);
  return Array.from({ length: TIMERS }, (_, id) => family.with({ id }));
}

async function supervise(seed, minutes) {
  const clock = new ManualClock();
  const registry = new MetricRegistry({ clock });
  const timers = timersOf(registry);

  const workers = Array.from({ length: WORKERS }, (_, index) => {
    const data = { handle: registry.share(), seed: seed * WORKERS + index };
    return new Worker(import.meta.filename, { workerData: data });
  });

  for (let minute = 0; minute < minutes; minute++) {
    clock.advance(1, 'minutes');
    for (const worker of workers) worker.postMessage('record');
    await Promise.all(workers.map((worker) => once(worker, 'message')));
  }

  const { memoryBytes, maxMemoryBytes, droppedValues, refusedAllocations } = getEngineStats();
  console.log(
    `${memoryBytes} bytes, ${Math.round(memoryBytes / WORKERS / TIMERS)} a timer a thread`,
  );
  assert.deepEqual([maxMemoryBytes, droppedValues, refusedAllocations], [2 ** 30, 0, 0]);

  const perMinute = WORKERS * VALUES_A_MINUTE;
  for (const timer of timers) {
    assert.equal(timer.getCount(), minutes * perMinute);
    assert.equal(timer.getSnapshot().size(), Math.min(minutes, 3) * perMinute);
  }
  await Promise.all(workers.map((worker) => worker.terminate()));
}

function work({ handle, seed }) {
  const timers = timersOf(MetricRegistry.attach(handle));
  const random = seededRandom(seed);

  parentPort.on('message', () => {
    for (const timer of timers) {
      for (let step = 0; step < VALUES_A_MINUTE; step++) timer.update(1000 ** random(), 'ms');
    }
    parentPort.postMessage('done');
  });
}

if (isMainThread) await supervise(Number(process.argv[2]), Math.max(2, 5 * process.argv[3]));
else work(workerData);
