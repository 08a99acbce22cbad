// Builds dist/: the kernel, the dashboard's page, the package's own threads, then the library as ES
// modules and as CommonJS, each with its types. A stage whose inputs have not changed is skipped.

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { appendFile, cp, mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildGrafana, GRAFANA_FOLDER, GRAFANA_MODULE } from './build-grafana.js';
import { buildPage, PAGE_FOLDERS, PAGE_MODULE } from './build-page.js';

const KERNEL_MODULE = 'src/engine/kernel-binary.ts';

/** In each of these folders, main.ts is a thread's program. */
const THREAD_FOLDERS = { admin: 'src/admin/thread', stalls: 'src/instrument/stalls/thread' };
const THREAD_MODULE = 'bundled-main.ts';

/** The loader assigns to `Object.hasOwn` even where Node has it, which throws under --frozen-intrinsics. */
const loaderWithoutPolyfill = {
  name: 'loader-without-polyfill',
  setup({ onLoad }) {
    onLoad({ filter: /@assemblyscript[\\/]loader[\\/].*\.js$/ }, async ({ path }) => {
      const source = await readFile(path, 'utf8');
      const contents = source.replace(/^Object\.hasOwn = .*?^};/ms, '');
      if (contents === source) throw new Error(`${path} no longer has the polyfill to leave out`);
      return { contents };
    });
  },
};

const FOR_NODE = {
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
  plugins: [loaderWithoutPolyfill],
};

const readJson = async (path) => JSON.parse(await readFile(path, 'utf8'));

async function filesIn(folder) {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name));
}

async function stage(name, inputs, output, run) {
  const hash = createHash('sha256');
  for (const path of [...inputs, 'package.json', 'scripts/build.js'].sort()) {
    hash.update(path).update(await readFile(path));
  }

  const stampFile = `build/${name}.stamp`;
  const stamp = hash.digest('hex');
  const previous = await readFile(stampFile, 'utf8').catch(() => undefined);
  if (previous === stamp && existsSync(output)) return;

  await rm(stampFile, { force: true });
  await run();
  await writeFile(stampFile, stamp);
}

async function buildKernel() {
  const { default: asc } = await import('assemblyscript/asc');
  const { error } = await asc.main([], { stdout: process.stdout, stderr: process.stderr });
  if (error) throw error;

  const { options } = await readJson('asconfig.json');
  const binary = await readFile(options.outFile);
  const hash = createHash('sha256').update(binary).digest('hex').slice(0, 16);

  const lines = [
    '// Written by scripts/build.js from assembly/.',
    `export const INITIAL_PAGES: number = ${options.initialMemory};`,
    `export const MAXIMUM_PAGES: number = ${options.maximumMemory};`,
    `export const KERNEL_HASH: string = '${hash}';`,
    `export const KERNEL_BASE64: string = '${binary.toString('base64')}';`,
  ];
  await writeFile(KERNEL_MODULE, `${lines.join('\n')}\n`);
}

/** As a string, the thread's program survives a user's bundler and needs no file at run time. */
async function buildThread(folder) {
  const entry = `${folder}/main.ts`;
  const { outputFiles } = await build({
    ...FOR_NODE,
    entryPoints: [entry],
    format: 'cjs',
    bundle: true,
    minifyWhitespace: true,
    write: false,
  });

  const lines = [
    `// Written by scripts/build.js from ${entry}.`,
    `export const THREAD_SOURCE: string = ${JSON.stringify(outputFiles[0].text)};`,
  ];
  await writeFile(join(folder, THREAD_MODULE), `${lines.join('\n')}\n`);
}

/**
 * Modules that the same entry points reach share a chunk. So this leads every entry point to all of
 * the core, which importing the package then finds in one file, not in a dozen.
 */
const coreInOneChunk = {
  name: 'core-in-one-chunk',
  setup({ onLoad }) {
    onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      if (dirname(path) !== resolve('src') || basename(path) === 'index.ts') return undefined;
      return { loader: 'ts', contents: `${await readFile(path, 'utf8')}import './index.js';\n` };
    });
  },
};

async function buildLibrary(leftOut) {
  await rm('dist', { recursive: true, force: true });
  const common = { ...FOR_NODE, outbase: 'src' };

  // A few chunks load several times faster than a file a module.
  await build({
    ...common,
    entryPoints: ['src/*.ts'],
    outdir: 'dist/esm',
    format: 'esm',
    bundle: true,
    splitting: true,
    // The loader is built in, since finding and reading it took a tenth of an import.
    external: ['js-yaml', 'hdr-histogram-js', '@grpc/grpc-js'],
    plugins: [...common.plugins, coreInOneChunk],
  });

  // Node itself requires the ES modules. This copy is for loaders that cannot, such as Jest's.
  const modules = (await filesIn('src')).filter(
    (path) => path.endsWith('.ts') && !leftOut.includes(path),
  );
  await build({
    ...common,
    entryPoints: modules,
    outdir: 'dist/cjs',
    format: 'cjs',
    // Jest refuses an import() that is not turned into a require().
    supported: { 'dynamic-import': false },
  });

  // The loader needs a global TextDecoder, which Jest's jsdom environment lacks. Built in, it gets Node's.
  await build({
    ...common,
    entryPoints: ['src/engine/kernel.ts'],
    outdir: 'dist/cjs',
    format: 'cjs',
    bundle: true,
    external: ['*.js'],
    banner: { js: `'use strict';\nconst { TextDecoder } = require('node:util');` },
  });
  await writeFile('dist/cjs/package.json', '{ "type": "commonjs" }\n');

  // Programs assign to prom-client's exports, and those that esbuild writes are getters.
  await appendFile('dist/cjs/prom-client.js', 'module.exports = module.exports.default;\n');
}

async function buildTypes() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  await rm('build/types', { recursive: true, force: true });
  execFileSync(process.execPath, [tsc], { stdio: 'inherit' });

  await cp('build/types', 'dist/esm', { recursive: true });
  await cp('build/types', 'dist/cjs', { recursive: true });
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
await mkdir('build', { recursive: true });

await stage(
  'kernel',
  [...(await filesIn('assembly')), 'asconfig.json'],
  KERNEL_MODULE,
  buildKernel,
);

const pageFiles = (await Promise.all(PAGE_FOLDERS.map(filesIn))).flat();
const pageSources = [
  ...pageFiles,
  'src/names/unit.ts',
  'src/admin/profile/call-tree.ts',
  'src/instrument/stalls/stall.ts',
  'scripts/build-page.js',
  'package-lock.json',
];
await stage('page', pageSources, PAGE_MODULE, buildPage);

const grafanaFiles = await filesIn(GRAFANA_FOLDER);
const grafanaSources = [...grafanaFiles, 'src/cli/promql/metric-names.ts', 'package-lock.json'];
await stage('grafana', grafanaSources, GRAFANA_MODULE, buildGrafana);

const sources = (await filesIn('src')).filter((path) => basename(path) !== THREAD_MODULE);
for (const [name, folder] of Object.entries(THREAD_FOLDERS)) {
  await stage(`${name}-thread`, sources, join(folder, THREAD_MODULE), () => buildThread(folder));
}

await stage('library', [...(await filesIn('src')), 'tsconfig.json'], 'dist', async () => {
  await buildLibrary([...pageFiles, ...grafanaFiles]);
  await buildTypes();
});
