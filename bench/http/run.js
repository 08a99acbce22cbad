// Loads a hello-world server with wrk, bare and instrumented, in interleaved rounds on loopback.
//
//   node bench/http/run.js [--rounds 8] [--seconds 2] [--connections 32] [--only <pattern>]

import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { CASES } from './cases.js';
import { IS_PINNED, runRound } from './round.js';

const GOAL = 0.97;

const { values: flags } = parseArgs({
  options: {
    rounds: { type: 'string', default: '8' },
    seconds: { type: 'string', default: '2' },
    connections: { type: 'string', default: '32' },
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

function verdict(ratios) {
  if (Math.abs(mean(ratios) - GOAL) < noise(ratios)) return 'within the noise';
  return mean(ratios) >= GOAL ? 'met' : 'missed';
}

if (spawnSync('wrk', ['--version']).error) throw new Error('This needs wrk: apt-get install wrk');

const names = Object.keys(CASES).filter((name) => name === 'bare' || name.match(flags.only));
const rates = Object.fromEntries(names.map((name) => [name, []]));

console.log(`Node ${process.version} on ${cpus().length} × ${cpus()[0].model}`);
console.log(`${rounds} rounds of ${seconds} s, with ${connections} connections.`);
if (!IS_PINNED) console.log('Without taskset and two cores, expect more noise.');

for (let round = 0; round < rounds; round++) {
  // The order turns, so that no case always runs after the same other.
  const order = round % 2 === 0 ? names : names.toReversed();
  const measured = await runRound(order, seconds, connections);
  order.forEach((name, at) => rates[name].push(measured[at]));
}

const overBare = (name) => rates[name].map((rate, round) => rate / rates.bare[round]);

console.log('Requests a second, their share of the bare run of the same round, and its noise');
console.log('(two standard errors).\n');
for (const name of names) {
  const ratios = overBare(name);
  const rate = Math.round(mean(rates[name])).toLocaleString('en');
  const share = percent(mean(ratios)).padStart(9);
  const spread = rounds > 1 ? percent(noise(ratios)) : 'unknown';
  console.log(`  ${name.padEnd(20)}${rate.padStart(9)}${share} ± ${spread}`);
}

if (rates.instrumentServer) {
  console.log(`\n  Goal: ${percent(GOAL)} of bare: ${verdict(overBare('instrumentServer'))}`);
}
