// An open-loop load test on several workers, against a server of its own that stalls once.
//
//   node examples/load-test/main.js [--rate 1000] [--seconds 10] [--workers 2] [--out folder]

import { once } from 'node:events';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import { startRun } from 'shardmeter/harness';

const WARM_UP_MILLIS = 1000;

const { values: flags } = parseArgs({
  options: {
    rate: { type: 'string', default: '1000' },
    seconds: { type: 'string', default: '10' },
    workers: { type: 'string', default: '2' },
    out: { type: 'string' },
  },
});
const [rate, seconds, workers] = [flags.rate, flags.seconds, flags.workers].map(Number);
if (!(rate > 0 && seconds > 0 && Number.isInteger(workers) && workers > 0)) {
  throw new Error('--rate, --seconds and --workers must be above 0');
}

const start = (file, workerData) => new Worker(new URL(file, import.meta.url), { workerData });

const server = start('server.js');
const [url] = await once(server, 'message');
const generators = Array.from({ length: workers }, () =>
  start('generator.js', { url, rate: rate / workers }),
);
await Promise.all(generators.map((generator) => once(generator, 'message')));
await setTimeout(WARM_UP_MILLIS);

console.log(`${rate} requests a second to ${url} for ${seconds} s, with one stall of 300 ms\n`);
const run = startRun();
await setTimeout(seconds * 250);
server.postMessage({ stallMillis: 300 });
await setTimeout(seconds * 750);

// The requests that are still in flight are the slowest, so the run waits for them.
for (const generator of generators) generator.postMessage('stop');
await Promise.all(generators.map((generator) => once(generator, 'exit')));
const result = run.stop();
await server.terminate();

console.log(result.toTable());
if (flags.out) {
  await mkdir(flags.out, { recursive: true });
  await writeFile(join(flags.out, 'run.html'), await result.toHtml());
  await writeFile(join(flags.out, 'run.shms'), result.snapshot.serialize());
  console.log(`\nWrote run.html and run.shms to ${flags.out}`);
}
