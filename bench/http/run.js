// Loads hello-world servers with wrk, bare and instrumented, in interleaved rounds on loopback.
//
//   node bench/http/run.js [--rounds 8] [--seconds 2] [--connections 32] [--only <pattern>]
//                          [--server http|express|fastify]

import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { IS_PINNED, runRound } from './round.js';
import { SERVERS } from './servers.js';

const { values: flags } = parseArgs({
  options: {
    rounds: { type: 'string', default: '8' },
    seconds: { type: 'string', default: '2' },
    connections: { type: 'string', default: '32' },
    server: { type: 'string', multiple: true, default: Object.keys(SERVERS) },
    only: { type: 'string', default: '' },
  },
});

function wholeNumber(flag, most) {
  const value = Number(flags[flag]);
  if (Number.isInteger(value) && value >= 1 && value <= most) return value;
  throw new Error(`--${flag} must be a whole number from 1 to ${most}, not "${flags[flag]}"`);
}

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

async function measure(kind) {
  const cases = Object.keys(SERVERS[kind].cases);
  const names = cases.filter((name) => name === 'bare' || name.match(flags.only));
  const rates = Object.fromEntries(names.map((name) => [name, []]));

  for (let round = 0; round < rounds; round++) {
    // The order turns, so that no case always runs after the same other.
    const order = round % 2 === 0 ? names : names.toReversed();
    const measured = await runRound(kind, order, seconds, connections);
    order.forEach((name, at) => rates[name].push(measured[at]));
  }
  return rates;
}

function print(kind, rates) {
  console.log(`\n${kind}`);
  for (const [name, own] of Object.entries(rates)) {
    const ratios = own.map((rate, round) => rate / rates.bare[round]);
    const rate = Math.round(mean(own)).toLocaleString('en');
    const share = percent(mean(ratios)).padStart(9);
    const spread = rounds > 1 ? percent(noise(ratios)) : 'unknown';
    console.log(`  ${name.padEnd(20)}${rate.padStart(9)}${share} ± ${spread}`);
  }
}

const unknown = flags.server.find((kind) => !Object.hasOwn(SERVERS, kind));
if (unknown !== undefined) {
  throw new Error(`--server must be one of ${Object.keys(SERVERS).join(', ')}, not "${unknown}"`);
}
if (spawnSync('wrk', ['--version']).error) throw new Error('This needs wrk: apt-get install wrk');

console.log(`Node ${process.version} on ${cpus().length} × ${cpus()[0].model}`);
console.log(`${rounds} rounds of ${seconds} s, with ${connections} connections.`);
if (!IS_PINNED) console.log('Without taskset and two cores, expect more noise.');
console.log('Requests a second, their share of the bare run of the same round, and its noise');
console.log('(two standard errors).');

for (const kind of flags.server) print(kind, await measure(kind));
