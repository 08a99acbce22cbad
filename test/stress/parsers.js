// Fuzzes the parsers. Each input gets a result or a `MetricsError`, quickly and in bounded memory.

import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Mutations } from './fuzz/mutations.js';
import { TARGETS } from './fuzz/targets.js';

const INPUTS = 7500 * process.argv[3];

/** In CPU time, which a busy machine does not stretch. No input is larger than a megabyte. */
const MOST_MILLIS = 1500;
const MOST_KIBIBYTES = 512 * 1024;

const directory = mkdtempSync(join(tmpdir(), 'shardmeter-fuzz-'));
process.on('exit', () => rmSync(directory, { recursive: true }));

/** Whether the input was accepted. */
async function attempt(read, input) {
  const start = process.cpuUsage();
  let isAccepted = true;
  try {
    await read(input);
  } catch (error) {
    if (error.name !== 'MetricsError') throw error;
    isAccepted = false;
  }

  const { user, system } = process.cpuUsage(start);
  assert.ok(user + system < 1000 * MOST_MILLIS, `it took ${(user + system) / 1000} ms`);
  assert.ok(process.resourceUsage().maxRSS < MOST_KIBIBYTES, 'it took too much memory');
  return isAccepted;
}

for (const [name, setUp] of Object.entries(TARGETS)) {
  const { make, read } = await setUp(directory);
  const mutations = new Mutations(Number(process.argv[2]));
  let accepted = 0;

  for (let count = 0; count < INPUTS; count++) {
    const input = make(mutations);
    try {
      if (await attempt(read, input)) accepted++;
    } catch (error) {
      const path = `${directory}.input`;
      writeFileSync(path, input);
      console.error(`${name}: input ${count} is saved as ${path}`);
      throw error;
    }
  }

  console.log(`${name}: ${accepted} of ${INPUTS} inputs accepted`);
  assert.ok(accepted > 0 && accepted < INPUTS, 'the inputs try only one outcome');
}
