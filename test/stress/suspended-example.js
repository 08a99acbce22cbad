// The example server is suspended for longer than it keeps idle connections: once amid its first
// load, and once amid the shop's. It is to go on, and to take neither for a stall.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { on } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const SUSPENDED_MILLIS = 7000;
const isShort = Number(process.argv[3]) < 1;

const main = fileURLToPath(new URL('../../examples/server/main.js', import.meta.url));
const example = spawn(process.execPath, [main, '--serve', '--port=0', '--seconds=2'], {
  stdio: ['ignore', 'pipe', 'inherit'],
});
process.on('exit', () => example.kill('SIGKILL'));
example.on('exit', () => assert.fail('The example has ended'));

async function suspend() {
  await setTimeout(500);
  example.kill('SIGSTOP');
  await setTimeout(SUSPENDED_MILLIS);
  example.kill('SIGCONT');
}

let adminUrl;
for await (const [line] of on(createInterface(example.stdout), 'line')) {
  if (line.startsWith('Sending requests') && !isShort) await suspend();
  adminUrl = /dashboard is at (\S+)/.exec(line)?.[1];
  if (adminUrl) break;
}

await suspend();
await setTimeout(2000);

const { stalls } = await (await fetch(`${adminUrl}stalls`)).json();
assert.ok(stalls.every(({ duration }) => duration < SUSPENDED_MILLIS / 2));
process.exit();
