import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { afterAll, beforeAll } from 'vitest';
import { PROJECT } from '../../support/processes.js';

type Compiler = (files: string[], outdir: string) => Promise<unknown>;

const SOURCES = join(PROJECT, 'test/fixtures/decorators');

/** It only emits, which is quick. test/package/decorator-types.test.ts checks the types. */
export function tsc(options = {}): Compiler {
  return async (files, outdir) => {
    const ts = createRequire(import.meta.url)('typescript');
    const compilerOptions = { strict: true, target: 'es2022', module: 'esnext', ...options };
    mkdirSync(outdir);

    for (const file of files) {
      const { outputText } = ts.transpileModule(readFileSync(file, 'utf8'), { compilerOptions });
      writeFileSync(join(outdir, `${basename(file, '.ts')}.js`), outputText);
    }
  };
}

export const esbuild: Compiler = (entryPoints, outdir) =>
  build({ entryPoints, outdir, target: 'es2022' });

/** An object that holds the exports of these fixtures by the time the tests run. */
export function compiled(names: string[], compile: Compiler) {
  const exports = {};
  let folder;

  beforeAll(async () => {
    // Inside the package, so that its name resolves, and in a dist/, which the runner leaves as it is.
    folder = mkdtempSync(join(PROJECT, 'build', 'decorators-'));
    const outdir = join(folder, 'dist');
    const files = names.map((name) => join(SOURCES, `${name}.ts`));
    await compile(files, outdir);

    for (const name of names) {
      Object.assign(exports, await import(pathToFileURL(join(outdir, `${name}.js`)).href));
    }
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  return exports as Record<string, never>;
}
