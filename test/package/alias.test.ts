// The README's way to install, and then the alias, in an empty project under each real package manager.

import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, delimiter, join } from 'node:path';
import { afterAll, expect, inject, it } from 'vitest';
import manifest from '../../package.json';
import { PROJECT, run, temporaryFolder } from '../support/processes.js';

const INSTALL_MILLIS = 400_000;

const MANAGERS = ['npm@10', 'npm@11', 'npm@12', 'pnpm@10', 'pnpm@12', 'yarn@1'];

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
const README = readFileSync(join(PROJECT, 'README.md'), 'utf8');

async function succeed(command, cwd, env = {}) {
  const [program, ...args] = command.split(' ');
  const result = await run(program, args, { cwd, env, timeout: INSTALL_MILLIS });
  expect(result.code, result.stdout + result.stderr).toBe(0);
  return result.stdout;
}

/** Each peer at a major version that is yet to come, which no range of ours may refuse. */
function futurePeers(folder) {
  return Object.keys(manifest.peerDependencies).map((name, index) => {
    mkdirSync(join(folder, `peer${index}`));
    const text = JSON.stringify({ name, version: '999.0.0' });
    writeFileSync(join(folder, `peer${index}/package.json`), text);
    return [name, `file:./peer${index}`];
  });
}

afterAll(() => rmSync(tools, { recursive: true, force: true }));

it.each(MANAGERS)(
  '%s installs as the README says, beside any peer, and gives the whole tree the drop-in',
  { timeout: INSTALL_MILLIS },
  async (release) => {
    const [manager] = release.split('@');
    const prefix = join(tools, release.replace('@', '-'));
    await succeed(`npm install --prefer-offline --prefix ${prefix} ${release}`, tools);

    const registry = (await succeed('npm config get registry', tools)).trim();
    const env = {
      PATH: join(prefix, 'node_modules/.bin') + delimiter + process.env.PATH,
      npm_config_prefer_offline: 'true',
      npm_config_audit: 'false',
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
      ...Object.fromEntries(futurePeers(folder)),
    };
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ dependencies }, null, 2));
    writeFileSync(join(folder, 'main.mjs'), PROGRAM);

    copyFileSync(inject('tarball'), join(folder, basename(inject('tarball'))));

    const after = async (command) => {
      await succeed(command, folder, env);
      await succeed(`${manager} install --prefer-offline`, folder, env);
      return succeed('node main.mjs', folder, env);
    };

    const [add] = new RegExp(`\\b${manager} \\w+ \\S+\\.tgz`).exec(README);
    expect(await after(add)).toMatch(/^original\n/);

    const scrape = await after('node_modules/.bin/shardmeter alias');
    expect(scrape).toMatch(/^drop-in\n/);
    expect(scrape).toContain('jobs_total 2\n');
    expect(scrape).toContain('http_request_duration_seconds_count{status_code="200"} 1\n');

    expect(await after('node_modules/.bin/shardmeter alias --undo')).toMatch(/^original\n/);
  },
);
