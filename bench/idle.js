// The CPU time of processes that do nothing, each with its runtime measured. All run at once.
// A wake-up costs less on a core that is already awake, so the ratios vary from run to run.
//
//   node bench/idle.js [--stretches 6] [--copies 3] [--only <pattern>]

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';

/** V8 shrinks the heap of an idle process some eight seconds after its start. */
const SETTLING_SECONDS = 12;

/** Our slowest periodic work comes once in this time, so each stretch has it. */
const STRETCH_SECONDS = 5;

const monitored = async () => (await import('shardmeter/monitor')).monitor(createServer());

const CASES = {
  'prom-client': async () => (await import('prom-client')).collectDefaultMetrics(),
  monitor: monitored,
  'monitor, with a worker': async () => {
    await monitored();
    new Worker('setInterval(() => {}, 1e9)', { eval: true });
  },
  'the drop-in': async () => (await import('shardmeter/prom-client')).collectDefaultMetrics(),
  'shardmeter, only imported': () => import('shardmeter'),
  bare: () => undefined,
};

const { values: flags } = parseArgs({
  options: {
    stretches: { type: 'string', default: '6' },
    copies: { type: 'string', default: '3' },
    only: { type: 'string', default: '' },
    case: { type: 'string' },
  },
});
const [stretches, copies] = [flags.stretches, flags.copies].map(Number);
if (!(stretches >= 1 && copies >= 1)) throw new Error('--stretches and --copies must be 1 or more');

/** Milliseconds of CPU time a second, in each stretch. */
async function measureHere(name) {
  await CASES[name]();
  await setTimeout(SETTLING_SECONDS * 1000);

  const results = [];
  while (results.length < stretches) {
    const start = process.cpuUsage();
    await setTimeout(STRETCH_SECONDS * 1000);
    const { user, system } = process.cpuUsage(start);
    results.push((user + system) / 1000 / STRETCH_SECONDS);
  }
  return results;
}

async function measureCopies(name) {
  const args = ['--case', name, '--stretches', flags.stretches];
  const start = async () => (await once(fork(import.meta.filename, args), 'message'))[0];
  const all = (await Promise.all(Array.from({ length: copies }, start))).flat();

  const mean = all.reduce((sum, millis) => sum + millis) / all.length;
  return { median: all.sort((a, b) => a - b)[all.length >> 1], mean };
}

if (flags.case) {
  process.send(await measureHere(flags.case), () => process.exit());
} else {
  const names = Object.keys(CASES).filter((name) => name.match(flags.only));
  const results = await Promise.all(names.map(measureCopies));

  console.log(`Node ${process.version}: CPU time a second, and that over the first row’s.`);
  console.log('The median stretch, then the mean, which also has any late collection.');
  for (const [index, result] of results.entries()) {
    const figures = ['median', 'mean'].map((kind) => {
      const ratio = (result[kind] / results[0][kind]).toFixed(2);
      return `${result[kind].toFixed(2).padStart(9)} ms${ratio.padStart(7)}×`;
    });
    console.log(`  ${names[index].padEnd(28)}${figures.join('')}`);
  }
}
