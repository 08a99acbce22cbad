// Workers end in every way, while the main thread and other workers stall and are sampled. The
// process is to survive, and to record those stalls.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { watchStalls } from 'shardmeter/inspect';
import { seededRandom } from '../../bench/data.js';
import { pause, spinner, until } from '../support/stalling.js';

const LANES = 3;
const THRESHOLD_MILLIS = 20;

const spin = spinner('spin');

/** What a worker does once it has said that it is up. The last two go on until it is terminated. */
const ENDINGS = {
  returns: () => spin(30),
  exits: () => process.exit(),
  throws: () => setImmediate(() => assert.fail('on purpose')),
  idles: () => setInterval(() => {}, 1000),
  spins: () => spin(Infinity),
};

function keepStalling() {
  return setInterval(() => spin(2 * THRESHOLD_MILLIS), 6 * THRESHOLD_MILLIS);
}

async function startAndEnd(random) {
  const names = Object.keys(ENDINGS);
  const ending = names[Math.floor(random() * names.length)];
  const worker = new Worker(import.meta.filename, { workerData: ending }).on('error', () => {});
  const exited = new Promise((resolve) => worker.once('exit', resolve));

  if (ending === 'idles' || ending === 'spins') {
    await once(worker, 'message');
    await pause(2 * THRESHOLD_MILLIS * random());
    await worker.terminate();
  }
  await exited;
}

async function main([seed, scale]) {
  const random = seededRandom(seed);
  const stalls = new Map();
  watchStalls({
    threshold: THRESHOLD_MILLIS,
    onStall({ thread, stack }) {
      const key = `${thread}:${stack[0]?.function}`;
      stalls.set(key, (stalls.get(key) ?? 0) + 1);
    },
  });

  const steady = new Worker(import.meta.filename, { workerData: 'stalls' });
  const stalling = keepStalling();

  // The short mode is shorter than in other scenarios, since a worker takes so long to start.
  const count = Math.round(2000 * scale ** 2);
  let started = 0;
  const lane = async () => {
    while (started++ < count) await startAndEnd(random);
  };
  await Promise.all(Array.from({ length: LANES }, lane));

  const [ofMain, ofWorker] = ['0:spin', `${steady.threadId}:undefined`];
  await until(() => stalls.has(ofMain) && stalls.has(ofWorker));
  clearInterval(stalling);
  await steady.terminate();

  console.log(
    `${count} workers ended during ${stalls.get(ofMain)} sampled stalls of the main thread ` +
      `and ${stalls.get(ofWorker)} stalls of a worker`,
  );
}

if (isMainThread) {
  await main(process.argv.slice(2).map(Number));
} else if (workerData === 'stalls') {
  keepStalling();
} else {
  parentPort.postMessage('up');
  ENDINGS[workerData]();
}
