// The whole package under each test runner's fake timers, installed before the import and after it.

import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { copyPackageInto, SUBPATHS_BY_NAME } from '../support/installed';
import { PROJECT, run } from '../support/processes';

const project = mkdtempSync(join(tmpdir(), 'shardmeter-'));
const installed = (path) => join(PROJECT, 'node_modules', path);

beforeAll(() => {
  copyPackageInto(project);
  writeFileSync(join(project, 'package.json'), '{}');
  for (const file of ['fake-timer-cases.cjs', 'use-every-subpath.cjs']) {
    cpSync(join(PROJECT, 'test/fixtures', file), join(project, file));
  }
});
afterAll(() => rmSync(project, { recursive: true, force: true }));

const loader = (load) => {
  const parts = Object.entries(SUBPATHS_BY_NAME).map(
    ([name, path]) => `'${name}': ${load}('${path}')`,
  );
  return `async () => ({ ${parts.join(', ')} })`;
};

const REQUIRING = `const cases = require('./fake-timer-cases.cjs'), load = ${loader('require')};`;
const IMPORTING = `import cases from './fake-timer-cases.cjs'; const load = ${loader('await import')};`;

const jestLike = (runner) => `const fakes = {
  install: () => ${runner}.useFakeTimers(),
  restore: () => ${runner}.useRealTimers(),
  advance: (millis) => ${runner}.advanceTimersByTime(millis),
  runAll: () => ${runner}.runAllTimers(),
};`;

const jest = (environment) => ({
  extension: 'cjs',
  source: (call) => `${REQUIRING} ${jestLike('jest')} test('cases', () => ${call}, 50_000);`,
  args: [
    installed('jest/bin/jest.js'),
    '--runInBand',
    '--transform={}',
    '--cacheDirectory=cache',
    `--env=${installed(`jest-environment-${environment}`)}`,
  ],
});

const RUNNERS = {
  'Jest in node': jest('node'),
  'Jest in jsdom': jest('jsdom'),
  vitest: {
    extension: 'mjs',
    source: (call) => `${IMPORTING} ${jestLike('vi')} test('cases', () => ${call}, 50_000);`,
    args: [installed('vitest/vitest.mjs'), 'run', '--globals'],
  },
  sinon: {
    extension: 'cjs',
    source: (call) => `${REQUIRING}
      const sinon = require(${JSON.stringify(installed('sinon'))});
      const { nextTick } = process;
      let clock;
      const fakes = {
        install: () => (clock = sinon.useFakeTimers()),
        restore: () => clock.restore(),
        advance: (millis) => clock.tick(millis),
        runAll: () => clock.runAll(),
        spareNextTick: () => (process.nextTick = nextTick),
      };
      process.exitCode = 1;
      ${call}.then(() => (process.exitCode = 0));`,
    args: [],
  },
  'node:test': {
    extension: 'mjs',
    source: (call) => `${IMPORTING}
      import { mock, test } from 'node:test';
      const fakes = {
        install: () => mock.timers.enable(),
        restore: () => mock.timers.reset(),
        advance: (millis) => mock.timers.tick(millis),
        runAll: () => mock.timers.runAll(),
      };
      test('cases', () => ${call});`,
    args: [],
  },
};

describe.each(Object.entries(RUNNERS))('under %s', (name, { extension, source, args }) => {
  it.each(['before', 'after'])('fakes that come %s the import do no harm', async (order) => {
    const file = `${name.replace(/\W/g, '-')}-${order}.test.${extension}`;
    const call = `cases({ fakes, load, fakesFirst: ${order === 'before'} })`;
    writeFileSync(join(project, file), source(call));

    const { code, stdout, stderr } = await run(process.execPath, [...args, file], { cwd: project });
    expect(code, stdout + stderr).toBe(0);
  });
});

it.each([
  ['node:test', `require('node:test').mock.method(process, 'hrtime', () => [0, 0])`],
  [
    'sinon',
    `require(${JSON.stringify(installed('sinon'))}).stub(process, 'hrtime').returns([0, 0])`,
  ],
])('a stub of hrtime by %s is not kept', async (_, stub) => {
  const script = `const real = process.hrtime.bigint;
    ${stub};
    const { systemClock } = require('shardmeter');
    const [before, tick, after] = [real(), systemClock.getTick(), real()].map(Number);
    console.log(before <= tick && tick <= after);`;

  const { stdout, stderr } = await run(process.execPath, ['-e', script], { cwd: project });
  expect(stdout, stderr).toBe('true\n');
});
