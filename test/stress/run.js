// Runs each stress scenario in a process of its own, so that each has a fresh memory to measure.
// The seed fixes every choice that the scenarios make. How threads interleave is up to the system.
//
//   npm run test:stress -- [--short] [--seed 1] [scenario ...]

import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const SCENARIOS = [
  'terminations',
  'crowd',
  'growth',
  'churn',
  'quiet-timers',
  'changing-form',
  'large-counts',
  'stall-lengths',
  'stalls-and-exits',
  'suspended-example',
  'group-faults',
  'parsers',
];
const LONGEST_MILLIS = 600_000;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { short: { type: 'boolean', default: false }, seed: { type: 'string', default: '1' } },
});

let failed = 0;
const chosen = positionals.length > 0 ? positionals : SCENARIOS;
for (const name of chosen) {
  const file = fileURLToPath(new URL(`${name}.js`, import.meta.url));
  const args = ['--expose-gc', file, values.seed, values.short ? '0.2' : '1'];
  const { status } = spawnSync(process.execPath, args, {
    stdio: 'inherit',
    timeout: LONGEST_MILLIS,
  });

  console.log(`${status === 0 ? 'ok' : 'FAILED'}: ${name}, seed ${values.seed}`);
  if (status !== 0) failed++;
}

console.log(`${chosen.length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
