// monitor on Bun and Deno, which are installed from their makers' npm packages.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { rawGet, sendRaw, visit } from '../instrument/loopback';
import { eventually, samplesIn } from '../instrument/scrape';
import { PROJECT, run } from '../support/processes';

const SERVICE = join(PROJECT, 'test/package/runtimes/service.js');

/** Without it, Deno prints a notice when anybody reads a request's signal. */
const QUIET_SIGNAL = '--unstable-no-legacy-abort';

const ARGUMENTS = {
  bun: ['--no-install'],
  deno: [
    'run',
    '--allow-net=127.0.0.1',
    '--allow-read',
    '--allow-env',
    '--allow-sys',
    QUIET_SIGNAL,
  ],
};

const folder = mkdtempSync(join(tmpdir(), 'shardmeter-'));

beforeAll(async () => {
  writeFileSync(join(folder, 'package.json'), '{}');
  const flags = ['--no-audit', '--no-fund'];
  const options = { cwd: folder, timeout: 500_000 };
  const { code, stderr } = await run('npm', ['install', ...flags, 'bun@1', 'deno@2'], options);
  expect(code, stderr).toBe(0);
});

afterAll(() => rmSync(folder, { recursive: true, force: true }));

async function start(runtime, framework) {
  const env = { ...process.env, DENO_DIR: folder, DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
  const command = join(folder, 'node_modules/.bin', runtime);
  const child = spawn(command, [...ARGUMENTS[runtime], SERVICE, framework], { cwd: PROJECT, env });
  onTestFinished(() => void child.kill());

  let errors = '';
  child.stderr.on('data', (chunk) => (errors += chunk));
  const ended = once(child, 'close').then(() => Promise.reject(new Error(errors)));
  const [port] = await Promise.race([once(child.stdout, 'data'), ended]);

  return { url: `http://127.0.0.1:${Number(port)}`, errors: () => errors };
}

describe.each(['bun', 'deno'])('on %s', (runtime) => {
  it.each(['hono', 'express', 'fastify', 'koa', 'http'])('monitor measures %s', async (name) => {
    const { url, errors } = await start(runtime, name);
    const scrape = async () => samplesIn(await (await fetch(`${url}/metrics`)).text());

    expect(await visit(url, '/users/1', '/broken/1', '/nothing')).toEqual([200, 500, 404]);
    const socket = sendRaw(url, rawGet('/slow/1'));
    await eventually(async () => expect((await scrape()).http_server_active_requests).toBe(1));
    socket.destroy();

    const count = (route, status) =>
      `http_server_requests_seconds_count{method="GET",route="${route}",status="${status}"}`;
    await eventually(async () => {
      const counts = Object.entries(await scrape()).filter(([key]) => /^http.*_count/.test(key));
      expect(Object.fromEntries(counts)).toEqual({
        [count('/users/:id', 200)]: 1,
        [count('/broken/:id', 500)]: 1,
        [count('(unmatched)', 404)]: 1,
        [count('/slow/:id', 'aborted')]: 1,
      });
    });

    const samples = await scrape();
    expect(samples.http_server_active_requests).toBe(0);
    expect(samples.process_resident_memory_bytes).toBeGreaterThan(1e6);
    expect(errors()).toBe('');

    // Both runtimes give zeros for these, which would be wrong and not missing.
    const stubbed = /^nodejs_(gc_|eventloop_(utilization|time))/;
    expect(Object.keys(samples).filter((key) => stubbed.test(key))).toEqual([]);
  });
});
