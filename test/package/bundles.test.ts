// Minified bundles of programs, run from a folder that holds nothing else.

import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import webpack from 'webpack';
import { copyPackageInto, SUBPATHS_BY_NAME } from '../support/installed';
import { PROJECT, run, temporaryFolder } from '../support/processes';

const BUNDLE_MILLIS = 300_000;

const project = mkdtempSync(join(tmpdir(), 'shardmeter-'));
const subpaths = Object.entries(SUBPATHS_BY_NAME);

const PROGRAMS = {
  'every-subpath.mjs': `
    ${subpaths.map(([, path], index) => `import * as part${index} from '${path}';`).join('\n')}
    import useEverySubpath from './use-every-subpath.cjs';
    useEverySubpath({ ${subpaths.map(([name], index) => `'${name}': part${index}`)} })
      .then(() => console.log('done'));`,

  // With few imports by name, a minifier drops and inlines far more.
  'service.mjs': `
    import 'shardmeter/register';
    import { startAdminServer } from 'shardmeter/admin';
    import { registerRuntimeMetrics } from 'shardmeter/runtime';
    registerRuntimeMetrics();
    startAdminServer({ host: '127.0.0.1', port: 0 }).then(async (admin) => {
      const overview = await (await fetch(admin.url + '/?data=overview')).text();
      await admin.close();
      console.log(overview.includes('nodejs.heap.used.bytes') ? 'done' : overview);
    });`,
};

beforeAll(() => {
  copyPackageInto(project);
  const fixture = 'use-every-subpath.cjs';
  cpSync(join(PROJECT, 'test/fixtures', fixture), join(project, fixture));
  for (const [file, source] of Object.entries(PROGRAMS)) writeFileSync(join(project, file), source);
});
afterAll(() => rmSync(project, { recursive: true, force: true }));

const BUNDLERS = {
  async webpack(entry, folder, filename) {
    const module = filename.endsWith('.mjs');
    const stats = await promisify(webpack)({
      mode: 'production',
      target: 'node20.19',
      context: project,
      entry,
      output: { path: folder, filename, module },
      experiments: { outputModule: module },
    });
    expect(stats.toJson().errors).toEqual([]);
  },

  esbuild: (entry, folder, filename) =>
    build({
      entryPoints: [entry],
      outfile: join(folder, filename),
      format: filename.endsWith('.mjs') ? 'esm' : 'cjs',
      bundle: true,
      minify: true,
      platform: 'node',
    }),
};

describe.each(Object.keys(BUNDLERS))('%s', (bundler) => {
  it.each([
    ['every-subpath.mjs', 'main.cjs'],
    ['service.mjs', 'main.mjs'],
  ])(
    'bundles %s into a %s that runs',
    async (program, filename) => {
      const empty = temporaryFolder();
      await BUNDLERS[bundler](join(project, program), empty, filename);

      const env = { SHARDMETER_SOCKET_DIR: join(temporaryFolder(), 'sockets') };
      const result = await run(process.execPath, [filename], { cwd: empty, env });
      expect(result).toEqual({ code: 0, stdout: 'done\n', stderr: '' });
    },
    BUNDLE_MILLIS,
  );
});
