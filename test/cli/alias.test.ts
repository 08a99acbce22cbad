import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, it } from 'vitest';
import { COMMAND } from '../support/inspection.js';
import { run, temporaryFolder } from '../support/processes.js';

const SPECIFIER = 'file:./shardmeter-alias/prom-client';
const LINK = 'link:./shardmeter-alias/prom-client';

const manifestWith = (more = {}) =>
  `${JSON.stringify({ dependencies: { 'prom-client': '^15.0.0', shardmeter: '*' }, ...more }, null, 2)}\n`;

function project(files) {
  const folder = temporaryFolder();
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), text);
  }

  const read = () =>
    Object.fromEntries(
      readdirSync(folder, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map(({ parentPath, name }) => join(parentPath, name))
        .map((path) => [relative(folder, path), readFileSync(path, 'utf8')]),
    );
  const aliasIn = (inner, ...args) =>
    run(process.execPath, [COMMAND, 'alias', ...args], {
      cwd: join(folder, inner),
      env: { npm_config_user_agent: 'npm/11.0.0' },
    });
  return { folder, read, aliasIn, alias: (...args) => aliasIn('.', ...args) };
}

it('shows what it changes', async () => {
  const { alias } = project({ 'package.json': manifestWith() });

  expect((await alias()).stdout.split('\n')).toEqual([
    'package.json',
    '-     "prom-client": "^15.0.0",',
    `+     "prom-client": "${SPECIFIER}",`,
    '+   "overrides": {',
    '+     "prom-client": "$prom-client"',
    '+   }',
    '',
    'Wrote shardmeter-alias/prom-client. Commit it too.',
    'Now run: npm install',
    '',
  ]);
});

it.each([
  [
    'tabs, CRLF and a byte order mark',
    {
      'package.json':
        '\uFEFF{\r\n\t"files": ["a", "}"],\r\n\t"dependencies": {\r\n\t\t"shardmeter": "*"\r\n\t}\r\n}',
    },
    'package.json',
    `\uFEFF{\r\n\t"files": ["a", "}"],\r\n\t"dependencies": {\r\n\t\t"shardmeter": "*",\r\n\t\t"prom-client": "${SPECIFIER}"\r\n\t},\r\n\t"overrides": {\r\n\t\t"prom-client": "$prom-client"\r\n\t}\r\n}`,
  ],
  [
    'one line, for yarn',
    { 'package.json': '{"resolutions":{},"dependencies":{"shardmeter":"*"}}', 'yarn.lock': '' },
    'package.json',
    `{"resolutions":{"prom-client":"${LINK}"},"dependencies":{"shardmeter":"*","prom-client":"${LINK}"}}`,
  ],
  [
    'pnpm 10',
    { 'package.json': manifestWith({ packageManager: 'pnpm@10.1.0' }) },
    'package.json',
    manifestWith({
      packageManager: 'pnpm@10.1.0',
      pnpm: { overrides: { 'prom-client': '$prom-client' } },
    }).replace('^15.0.0', SPECIFIER),
  ],
  [
    'pnpm 11',
    { 'package.json': manifestWith({ packageManager: 'pnpm@11.0.0' }) },
    'pnpm-workspace.yaml',
    `overrides:\n  'prom-client': ${SPECIFIER}\n`,
  ],
  [
    "pnpm's own overrides",
    {
      'package.json': manifestWith(),
      'pnpm-lock.yaml': '',
      'pnpm-workspace.yaml': 'overrides: # pins\n    ms: 2.1.3\nhoist: false\n',
    },
    'pnpm-workspace.yaml',
    `overrides: # pins\n    'prom-client': ${SPECIFIER}\n    ms: 2.1.3\nhoist: false\n`,
  ],
])('keeps the formatting, does nothing twice, and undoes all: %s', async (_, files, file, text) => {
  const { alias, read } = project(files);

  expect(await alias()).toMatchObject({ code: 0 });
  const aliased = read();
  expect(aliased[file]).toBe(text);

  expect((await alias()).stdout).toBe('The alias is in place already.\n');
  expect(read()).toEqual(aliased);

  expect(await alias('--undo')).toMatchObject({ code: 0 });
  expect(read()).toEqual(files);
});

it("replaces the packages that the lockfile has, and undoes around the user's changes", async () => {
  const lock = { packages: { 'node_modules/@prometheus-io/client': {} } };
  const { alias, read, folder } = project({
    'package.json': manifestWith(),
    'package-lock.json': JSON.stringify(lock),
  });

  await alias();
  const aliased = JSON.parse(read()['package.json']);
  expect(Object.keys(aliased.overrides)).toEqual(['prom-client', '@prometheus-io/client']);

  aliased.overrides.ms = '2.1.3';
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(aliased, null, 2)}\n`);
  await alias('--undo');
  expect(read()['package.json']).toBe(manifestWith({ overrides: { ms: '2.1.3' } }));
  expect(readdirSync(folder).sort()).toEqual(['package-lock.json', 'package.json']);
});

it('writes a lost folder again', async () => {
  const { alias, read, folder } = project({ 'package.json': manifestWith() });
  await alias();
  rmSync(join(folder, 'shardmeter-alias'), { recursive: true });

  expect((await alias('--undo')).stderr).toContain('is gone');
  expect((await alias()).stdout).toContain('Wrote shardmeter-alias/prom-client');
  await alias('--undo');
  expect(JSON.parse(read()['package.json']).dependencies['prom-client']).toBe('^15.1.3');
});

it.each([
  ['There is no package.json', { 'a.txt': '' }],
  ['is not valid JSON', { 'package.json': '{ "a": 1, }' }],
  ['npm install --save-prod shardmeter', { 'package.json': '{}' }],
  [
    'several package managers',
    { 'package.json': manifestWith(), 'yarn.lock': '', 'pnpm-lock.yaml': '' },
  ],
  ['uses "bun"', { 'package.json': manifestWith(), 'bun.lock': '' }],
  [
    '"overrides" in package.json is not an object',
    { 'package.json': manifestWith({ overrides: [] }) },
  ],
  [
    '"a > prom-client" would keep',
    { 'package.json': manifestWith({ overrides: { a: { 'prom-client': '14' } } }) },
  ],
  [
    'was not written by',
    { 'package.json': manifestWith(), 'shardmeter-alias/prom-client/package.json': '{}' },
  ],
  ['ENOTDIR', { 'package.json': manifestWith(), 'shardmeter-alias': 'a file' }],
  [
    'root of a workspace',
    { 'package.json': '{"workspaces":["a"]}', 'a/package.json': manifestWith() },
    'a',
  ],
])('says why it cannot, and writes nothing: %s', async (reason, files, inner = '.') => {
  const { aliasIn, read } = project(files);

  const { code, stderr } = await aliasIn(typeof inner === 'string' ? inner : '.');
  expect(stderr).toContain(reason);
  expect(code).toBe(2);
  expect(read()).toEqual(files);
});
