// The packed package and the alias in an empty project, under each real package manager.

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import manifest from '../../package.json';
import { PROJECT, run, temporaryFolder } from '../support/processes.js';

const INSTALL_MILLIS = 400_000;

const MANAGERS = ['npm@11', 'pnpm@10', 'pnpm@12', 'yarn@1'];

/** The middleware requires prom-client, and the program imports it. Only the drop-in has a snapshot. */
const PROGRAM = `
  import express from 'express';
  import promBundle from 'express-prom-bundle';
  import { Counter, register } from 'prom-client';

  new Counter({ name: 'jobs_total', help: 'Jobs' }).inc(2);
  const app = express().use(promBundle()).get('/', (_, response) => response.end());
  const server = app.listen(0, '127.0.0.1', async () => {
    const url = 'http://127.0.0.1:' + server.address().port;
    await (await fetch(url)).text();
    console.log('snapshot' in register ? 'drop-in' : 'original');
    console.log(await (await fetch(url + '/metrics')).text());
    process.exit();
  });`;

const tools = mkdtempSync(join(tmpdir(), 'shardmeter-'));
const tarball = join(tools, `shardmeter-${manifest.version}.tgz`);

async function succeed(command, cwd, env = {}) {
  const [program, ...args] = command.split(' ');
  const result = await run(program, args, { cwd, env, timeout: INSTALL_MILLIS });
  expect(result.code, result.stdout + result.stderr).toBe(0);
  return result.stdout;
}

beforeAll(() => succeed(`npm pack --ignore-scripts --pack-destination ${tools}`, PROJECT));
afterAll(() => rmSync(tools, { recursive: true, force: true }));

it.each(MANAGERS)(
  '%s gives the whole tree the drop-in',
  { timeout: INSTALL_MILLIS },
  async (release) => {
    const [manager] = release.split('@');
    const prefix = join(tools, release.replace('@', '-'));
    await succeed(`npm install --prefer-offline --prefix ${prefix} ${release}`, tools);

    const registry = (await succeed('npm config get registry', tools)).trim();
    const env = {
      PATH: join(prefix, 'node_modules/.bin') + delimiter + process.env.PATH,
      YARN_REGISTRY: registry,
      YARN_CACHE_FOLDER: join(prefix, 'cache'),
      // Under CI, pnpm would refuse to update the lockfile.
      CI: undefined,
    };

    const folder = temporaryFolder();
    const { express, 'express-prom-bundle': bundle } = manifest.devDependencies;
    const dependencies = {
      express,
      'express-prom-bundle': bundle,
      'prom-client': '^15.1.3',
      shardmeter: `file:${tarball}`,
    };
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ dependencies }, null, 2));
    writeFileSync(join(folder, 'main.mjs'), PROGRAM);

    const after = async (command) => {
      if (command) await succeed(command, folder, env);
      await succeed(`${manager} install --prefer-offline`, folder, env);
      return succeed('node main.mjs', folder, env);
    };

    expect(await after('')).toMatch(/^original\n/);

    const scrape = await after('node_modules/.bin/shardmeter alias');
    expect(scrape).toMatch(/^drop-in\n/);
    expect(scrape).toContain('jobs_total 2\n');
    expect(scrape).toContain('http_request_duration_seconds_count{status_code="200"} 1\n');

    expect(await after('node_modules/.bin/shardmeter alias --undo')).toMatch(/^original\n/);
  },
);
