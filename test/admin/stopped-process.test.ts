// The admin server's thread, while the main thread or the whole process stands still.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ask, PATIENTLY } from '../support/admin';
import { PROJECT } from '../support/processes';

/** A line on its standard input blocks its main thread for good. */
const PROGRAM = `
  import { metrics } from 'shardmeter';
  import { startAdminServer } from 'shardmeter/admin';
  import { HealthCheckRegistry, StallCheck } from 'shardmeter/health';
  const healthChecks = new HealthCheckRegistry();
  healthChecks.register('stalls', new StallCheck({ threshold: 700, registry: metrics }));
  healthChecks.register('main', () => true);
  const admin = await startAdminServer({ host: '127.0.0.1', port: 0, thread: true, healthChecks });
  process.stdin.on('data', () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0));
  process.stdout.write(admin.url);`;

async function startProgram() {
  const child = spawn(process.execPath, ['--input-type=module', '-e', PROGRAM], { cwd: PROJECT });
  onTestFinished(() => void child.kill('SIGKILL'));
  const url = String((await once(child.stdout, 'data'))[0]);
  return { child, get: (path) => ask(url + path) };
}

test('no thread is blamed for the time in which the process was stopped', async () => {
  const { child, get } = await startProgram();

  child.kill('SIGSTOP');
  const waiting = Array.from({ length: 5 }, () => get('/healthcheck'));
  await setTimeout(2000);

  child.kill('SIGCONT');
  for (const { status, text } of await Promise.all(waiting)) expect(status, text).toBe(200);

  child.stdin.write('\n');
  await vi.waitFor(async () => {
    expect((await get('/healthcheck')).json().stalls.message).toContain('main for');
  }, PATIENTLY);
});

test('the gauge of stalled threads counts the main thread while that is stuck', async () => {
  const { child, get } = await startProgram();
  const expectCount = (count) =>
    vi.waitFor(async () => {
      expect((await get('/metrics')).json().gauges['nodejs.threads.stalled'].value).toBe(count);
    }, PATIENTLY);

  await expectCount(0);
  child.stdin.write('\n');
  await expectCount(1);
});
