// monitorNext in a real build of test/fixtures/next-app, under `next start`.

import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { visit } from '../instrument/loopback';
import { eventually, samplesIn } from '../instrument/scrape';
import { freePort, startDaemon } from '../interop/support/daemons';
import { copyPackageInto } from '../support/installed';
import { PROJECT, run } from '../support/processes';

// Next's bundler reads nothing outside one root, so the app lies under the folder that has Next.
const MODULES = realpathSync(join(PROJECT, 'node_modules'));
const BUILD = join(dirname(MODULES), 'build');
const NEXT = join(MODULES, 'next/dist/bin/next');
const env = { ...process.env, NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: 'production' };

mkdirSync(BUILD, { recursive: true });
const cwd = mkdtempSync(join(BUILD, 'next-app-'));

beforeAll(async () => {
  cpSync(join(PROJECT, 'test/fixtures/next-app'), cwd, { recursive: true });
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  copyPackageInto(cwd);

  const options = { cwd, env, timeout: 500_000 };
  const { code, stdout, stderr } = await run(process.execPath, [NEXT, 'build'], options);
  expect(code, stdout + stderr).toBe(0);
  expect(stdout + stderr).not.toMatch(/shardmeter/);
});

afterAll(() => rmSync(cwd, { recursive: true, force: true }));

it('gives the templates of both routers, and serves the scrape', async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const args = [NEXT, 'start', '--hostname', '127.0.0.1', '--port', `${port}`];
  const server = startDaemon(process.execPath, args, { cwd, env });

  const scrape = async () => samplesIn(await (await fetch(`${url}/metrics`)).text());
  await eventually(async () => expect(await scrape()).toHaveProperty('process_uptime_seconds'));

  const page = await (await fetch(`${url}/about`)).text();
  const [script] = /\/_next\/static\/[^"]+\.js/.exec(page);
  await visit(url, '/about', '/users/1', '/users/2?tab=3', '/u/3', '/broken', '/posts/a');
  await visit(url, '/posts/gone', '/api/items/a/b', script, '/robots.txt', '/private/x');
  await visit(url, '/nowhere', '/_next/static/nothing.js');
  await fetch(`${url}/api/orders/9`, { method: 'POST' });
  expect(await (await fetch(`${url}/api/edge`)).text()).toBe('string');

  const expected = [
    ['/about', 200, 2],
    ['/users/[id]', 200, 3],
    ['/broken', 500, 1],
    ['/posts/[slug]', 200, 1],
    ['/posts/[slug]', 404, 1],
    ['/api/items/[...path]', 200, 1],
    ['/api/orders/[order]', 201, 1, 'POST'],
    ['/api/edge', 200, 1],
    ['(static)', 200, 2],
    ['(unmatched)', 401, 1],
    ['(unmatched)', 404, 2],
  ].map(([route, status, count, method = 'GET']) => [
    `http_server_requests_seconds_count{method="${method}",route="${route}",status="${status}"}`,
    count,
  ]);

  const samples = await scrape();
  const counts = Object.entries(samples).filter(([name]) => /requests_seconds_count/.test(name));
  expect(counts.sort()).toEqual(expected.sort());
  expect(samples.orders_total).toBe(1);
  expect(server.output()).not.toMatch(/shardmeter/i);
});
