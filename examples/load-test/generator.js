// Runs in each worker. It sends requests on a fixed schedule, whether or not answers have come.

import { Agent, get } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { metrics } from 'shardmeter';

const { url, rate } = workerData;
const agent = new Agent({ keepAlive: true, maxSockets: 64 });
const latency = metrics.timer('latency');
const errors = metrics.meter('errors');

/**
 * Latency counts from when the request was due, not from when it left. So the time that it waited
 * behind a stalled server or a late generator is measured too: there is no coordinated omission.
 */
function send(due) {
  const request = get(url, { agent, timeout: 10_000 }, (response) => {
    if (response.statusCode >= 500) errors.mark();
    response.resume();
  });
  request.on('timeout', () => request.destroy()).on('error', () => errors.mark());
  request.on('close', () => latency.update(performance.now() - due, 'ms'));
}

let stopped = false;
parentPort.once('message', () => (stopped = true));
parentPort.postMessage('ready');

let due = performance.now();
while (!stopped) {
  for (const now = performance.now(); due <= now; due += 1000 / rate) send(due);
  await setTimeout(Math.max(0, due - performance.now()));
}
