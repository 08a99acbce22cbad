// The package as users get it: packed, from a git URL, and bundled.

import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, inject, it } from 'vitest';
import manifest from '../../package.json';
import { SUBPATHS_BY_NAME } from '../support/installed';
import { PROJECT, run, temporaryFolder } from '../support/processes';

const INSTALL_MILLIS = 400_000;

const SUBPATHS = Object.values(SUBPATHS_BY_NAME);

/** Counts in a worker of the same file, and prints the scrape. */
const program = (load, self) => `
  ${load('{ Worker, isMainThread }', 'node:worker_threads')}
  ${load('{ metrics }', 'shardmeter')}
  ${load('{ renderPrometheus }', 'shardmeter/prometheus')}
  metrics.counter('jobs').inc();
  if (isMainThread) {
    new Worker(${self}).on('exit', () => renderPrometheus(metrics).then((body) => process.stdout.write(body)));
  }`;

const PROGRAMS = {
  esm: program((names, path) => `import ${names} from '${path}';`, 'process.argv[1]'),
  cjs: program((names, path) => `const ${names} = require('${path}');`, '__filename'),
};
const fileOf = (format) => (format === 'esm' ? 'main.mjs' : 'main.cjs');

async function succeed(command, args, cwd) {
  const result = await run(command, args, { cwd, timeout: INSTALL_MILLIS });
  expect(result.code, result.stdout + result.stderr).toBe(0);
  return result;
}

async function expectScrape(cwd, ...args) {
  const { stdout, stderr } = await succeed(process.execPath, args, cwd);
  expect(stdout + stderr).toBe('# HELP jobs jobs\n# TYPE jobs gauge\njobs 2\n');
}

async function install(folder, ...args) {
  writeFileSync(join(folder, 'package.json'), '{}');
  for (const [format, source] of Object.entries(PROGRAMS)) {
    writeFileSync(join(folder, fileOf(format)), source);
  }
  await succeed('npm', ['install', '--prefer-offline', '--no-audit', ...args], folder);
}

describe('the packed package', () => {
  const folder = mkdtempSync(join(tmpdir(), 'shardmeter-'));
  const tarball = inject('tarball');

  beforeAll(() => install(folder, tarball));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  it('works from import', () => expectScrape(folder, 'main.mjs'));

  it('works from require', () => expectScrape(folder, 'main.cjs'));

  it('works from a require that cannot load ES modules', () =>
    expectScrape(folder, '--no-experimental-require-module', 'main.cjs'));

  it.each([[[]], [['--no-experimental-require-module']]])(
    'loads every subpath without any peer, with flags %j',
    async (flags) => {
      const script = `console.log(${JSON.stringify(SUBPATHS)}.filter((path) => Object.keys(require(path)).length).length)`;
      const { stdout } = await succeed(process.execPath, [...flags, '-e', script], folder);
      expect(stdout).toBe(`${SUBPATHS.length}\n`);
    },
  );

  it('installs the command', async () => {
    const { stdout } = await succeed('node_modules/.bin/shardmeter', ['--version'], folder);
    expect(stdout).toContain(manifest.version);
  });

  // Two files in one process, since a test runner loads each file's modules anew.
  it.each([
    ['jest', ['--runInBand', '--cacheDirectory', 'cache'], 'cjs'],
    ['vitest', ['run', '--globals', '--no-isolate', '--maxWorkers=1'], 'mjs'],
  ])('works in the tests of a project that uses %s', async (runner, args, extension) => {
    const project = join(folder, runner);
    cpSync(join(PROJECT, 'test/fixtures/users-tests'), project, { recursive: true });
    for (const name of ['first', 'second']) {
      cpSync(join(project, `load.${extension}`), join(project, `${name}.test.${extension}`));
    }
    writeFileSync(join(project, 'package.json'), '{}');

    const program = join(PROJECT, 'node_modules/.bin', runner);
    const { stdout, stderr } = await succeed(program, args, project);
    expect(stripVTControlCharacters(stdout + stderr)).toMatch(/Tests:? +10 passed/);
  });

  it(
    'has an export map that publint and attw accept',
    async () => {
      await succeed('npx', ['publint', '--strict', tarball], PROJECT);
      await succeed('npx', ['attw', '--profile', 'node16', tarball], PROJECT);
    },
    INSTALL_MILLIS,
  );

  it(
    'has types that a strict program compiles against',
    async () => {
      const imports = SUBPATHS.filter((path) => !/opentelemetry|grpc/.test(path));
      const source = `
      ${imports.map((path, index) => `export * as part${index} from '${path}';`).join('\n')}
      import { metrics } from 'shardmeter';
      const family = metrics.timerFamily('t', ['route']);
      export const rows: Promise<number> = family.with({ route: '/' }).time(async () => 1);
      // @ts-expect-error a tag that the family does not have
      family.with({ path: '/' });`;
      writeFileSync(join(folder, 'typed.mts'), source);

      const options = [
        '--strict',
        '--noEmit',
        '--module',
        'nodenext',
        '--target',
        'es2022',
        '--lib',
        'es2022',
      ];
      const types = ['--typeRoots', join(PROJECT, 'node_modules/@types'), '--types', 'node'];
      await succeed(
        join(PROJECT, 'node_modules/.bin/tsc'),
        [...options, ...types, 'typed.mts'],
        folder,
      );
    },
    INSTALL_MILLIS,
  );

  it.each([
    ['esm', 'esm'],
    ['esm', 'cjs'],
    ['cjs', 'cjs'],
  ])('works alone in an empty folder when %s is bundled as %s', async (source, format) => {
    const empty = temporaryFolder();
    const outfile = join(empty, fileOf(format));
    await build({
      entryPoints: [join(folder, fileOf(source))],
      outfile,
      format,
      bundle: true,
      minify: true,
      platform: 'node',
    });
    await expectScrape(empty, outfile);
  });
});

describe('a git URL', () => {
  it(
    'installs, builds itself and works',
    async () => {
      const [repository, folder] = [temporaryFolder(), temporaryFolder()];
      for (const path of [
        'assembly',
        'scripts',
        'src',
        'test/newest/package.json',
        'asconfig.json',
        'tsconfig.json',
        'package.json',
        'package-lock.json',
        '.gitignore',
      ]) {
        cpSync(join(PROJECT, path), join(repository, path), { recursive: true });
      }

      const commit =
        'git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm copy';
      await succeed('sh', ['-c', commit], repository);
      await install(folder, `git+file://${repository}`);
      await expectScrape(folder, 'main.mjs');
    },
    INSTALL_MILLIS,
  );
});
