// Loads hello-world servers with wrk, bare and instrumented, in interleaved rounds on loopback.
//
//   node bench/http/run.js [--rounds 8] [--seconds 2] [--connections 32] [--only <pattern>]
//                          [--server http|express|fastify] [--start plain|collected|idle]

import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { IS_PINNED, runRound, STARTS } from './round.js';
import { SERVERS } from './servers.js';

const { values: flags } = parseArgs({
  options: {
    rounds: { type: 'string', default: '8' },
    seconds: { type: 'string', default: '2' },
    connections: { type: 'string', default: '32' },
    server: { type: 'string', multiple: true, default: Object.keys(SERVERS) },
    start: { type: 'string', multiple: true, default: STARTS },
    only: { type: 'string', default: '' },
  },
});

function wholeNumber(flag, most) {
  const value = Number(flags[flag]);
  if (Number.isInteger(value) && value >= 1 && value <= most) return value;
  throw new Error(`--${flag} must be a whole number from 1 to ${most}, not "${flags[flag]}"`);
}

function choices(flag, known) {
  const unknown = flags[flag].find((choice) => !known.includes(choice));
  if (unknown === undefined) return known.filter((choice) => flags[flag].includes(choice));
  throw new Error(`--${flag} must be one of ${known.join(', ')}, not "${unknown}"`);
}

const kinds = choices('server', Object.keys(SERVERS));
const starts = choices('start', STARTS);
const rounds = wholeNumber('rounds', 100);
const seconds = wholeNumber('seconds', 60);
const connections = wholeNumber('connections', 1000);

const mean = (numbers) => numbers.reduce((sum, number) => sum + number) / numbers.length;
const percent = (ratio) => `${(100 * ratio).toFixed(1)}%`;

/** Two standard errors of the mean. */
function noise(numbers) {
  const middle = mean(numbers);
  const variance = mean(numbers.map((number) => (number - middle) ** 2));
  return numbers.length > 1 ? 2 * Math.sqrt(variance / (numbers.length - 1)) : Infinity;
}

/** By start and name, the rates of each round. */
async function measure(kind) {
  const cases = Object.keys(SERVERS[kind].cases);
  const names = cases.filter((name) => name === 'bare' || name.match(flags.only));
  const rates = new Map(starts.map((start) => [start, new Map(names.map((name) => [name, []]))]));

  for (let round = 0; round < rounds; round++) {
    // The order turns, so that no case always runs after the same other.
    const order = round % 2 === 0 ? names : names.toReversed();
    const measured = await runRound(kind, order, { starts, seconds, connections });

    for (const [start, byName] of rates) {
      order.forEach((name, at) => byName.get(name).push(measured[start][at]));
    }
  }
  return rates;
}

function figures(own, bare, clock) {
  const ratios = own.map((rates, round) => rates[clock] / bare[round][clock]);
  const rate = Math.round(mean(own.map((rates) => rates[clock]))).toLocaleString('en');
  const spread = rounds > 1 ? percent(noise(ratios)) : 'unknown';
  return `${rate.padStart(9)}${percent(mean(ratios)).padStart(8)} ± ${spread.padEnd(8)}`;
}

function print(title, byName) {
  console.log(`\n${title.padEnd(29)}${'By CPU time'.padEnd(28)}By the clock`);
  for (const [name, own] of byName) {
    const both = ['cpu', 'wall'].map((clock) => figures(own, byName.get('bare'), clock));
    console.log(`  ${name.padEnd(24)}${both.join('').trimEnd()}`);
  }
}

if (spawnSync('wrk', ['--version']).error) throw new Error('This needs wrk: apt-get install wrk');

console.log(`Node ${process.version} on ${cpus().length} × ${cpus()[0].model}`);
console.log(`${rounds} rounds of ${seconds} s, with ${connections} connections.`);
if (!IS_PINNED) console.log('Without taskset and two cores, expect more noise.');
console.log('Requests a second, their share of the bare run of the same round, and its noise');
console.log('(two standard errors).');

for (const kind of kinds) {
  for (const [start, byName] of await measure(kind)) print(`${kind}, ${start}`, byName);
}
