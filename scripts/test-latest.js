// Runs the integrations' tests as a new user would meet them: in an empty project with no lock file,
// where the packed package lies beside the latest version of each library.

import { execFileSync } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { INTEGRATION_TESTS, NEWEST_MANIFEST } from '../test/newest/integrations.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const { devDependencies } = readJson('package.json');

/**
 * The integrations whose newest major version is in the top package.json, and not in test/newest.
 * `graphql` comes as a peer, in the latest version that its servers accept.
 */
const OTHER_INTEGRATIONS = `
  @apollo/server @codegenie/serverless-express @fastify/websocket @grpc/grpc-js @grpc/proto-loader
  @koa/router express fastify generic-pool knex koa mysql2
  next p-limit pg pino piscina prom-client sequelize tinypool winston workerpool ws`;

/** What the tests are run with, and the older versions that they name. These keep their minor version. */
const TOOLS = `
  class-validator esbuild express4 fast-check otlp-definitions protobufjs reflect-metadata router2.2
  rxjs typescript vitest`;

/** Their tests have no place in the project `newest`, where they would only run twice. */
const OTHER_TESTS = [
  'test/instrument/{executors,thread-pools,logs,http-servers,express-*,grpc,websockets}.test.ts',
  'test/instrument/pools/{health,leaks,metrics}.test.ts',
];

const words = (text) => text.trim().split(/\s+/);
const latest = [
  ...Object.keys(readJson(NEWEST_MANIFEST).dependencies),
  ...words(OTHER_INTEGRATIONS),
];

const test = {
  include: [...INTEGRATION_TESTS, ...OTHER_TESTS],
  // These libraries have peer ranges of their own, which a latest version need not meet.
  exclude: ['test/prom-client/dependents.test.ts'],
  server: { deps: { external: ['/dist/'] } },
  execArgv: ['--expose-gc'],
  testTimeout: 60_000,
  hookTimeout: 600_000,
};

const project = mkdtempSync(join(tmpdir(), 'shardmeter-latest-'));
const inProject = (command, ...args) =>
  execFileSync(command, args, { cwd: project, stdio: 'inherit' });

try {
  const pack = ['pack', '--ignore-scripts', '--silent', '--pack-destination', project];
  const tarball = execFileSync('npm', pack, { encoding: 'utf8' }).trim().split('\n').at(-1);

  const specifiers = [
    `./${tarball}`,
    ...latest.map((name) => `${name}@latest`),
    ...words(TOOLS).map((name) => `${name}@${devDependencies[name].replace('^', '~')}`),
  ];
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(project, 'vitest.config.js'), `export default ${JSON.stringify({ test })};`);

  mkdirSync(join(project, 'build'));
  const filter = (path) => basename(path) !== 'node_modules';
  cpSync('test', join(project, 'test'), { recursive: true, filter });

  inProject('npm', 'install', '--no-audit', '--no-fund', ...specifiers);

  // Some tests name these folders of the package by their path.
  for (const folder of ['dist', 'docs']) {
    symlinkSync(join(project, 'node_modules/shardmeter', folder), join(project, folder));
  }
  inProject('npm', 'ls', '--depth=0');
  inProject('npx', 'vitest', 'run', ...process.argv.slice(2));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  rmSync(project, { recursive: true, force: true });
}
