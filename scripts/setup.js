// Gets a fresh clone ready: installs the locked dependencies unless they are there, then builds.

import { execFileSync, execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

const locked = readJson('package-lock.json').packages;

/** Where the direct dependencies lie, with the newest major versions that tests run on too. */
const folders = ['', 'test/newest'].flatMap((project) => {
  const { dependencies, devDependencies } = readJson(posix.join(project, 'package.json'));
  return Object.keys({ ...dependencies, ...devDependencies }).map((name) => {
    const nested = posix.join(project, 'node_modules', name);
    return nested in locked ? nested : `node_modules/${name}`;
  });
});

const isInstalled = (folder) => {
  const manifest = `${folder}/package.json`;
  const { link, version } = locked[folder] ?? {};
  return existsSync(manifest) && (link || readJson(manifest).version.replace(/^v/, '') === version);
};

if (!folders.every(isInstalled)) {
  execSync('npm ci --include=dev --ignore-scripts --loglevel=error', { stdio: 'inherit' });
}
execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
