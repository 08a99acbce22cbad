import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import manifest from '../../package.json';
import { PROJECT } from './processes';

/** What can be imported for its exports, by its last name: `shardmeter`, `admin` and so on. */
export const SUBPATHS_BY_NAME = Object.fromEntries(
  Object.keys(manifest.exports)
    .filter((path) => !['./package.json', './register'].includes(path))
    .map((path) => [path.slice(2) || 'shardmeter', `shardmeter${path.slice(1)}`]),
);

/** Puts the built package and its dependencies into a project, with no peer and without npm. */
export function copyPackageInto(project) {
  for (const path of ['package.json', 'dist']) {
    cpSync(join(PROJECT, path), join(project, 'node_modules/shardmeter', path), {
      recursive: true,
    });
  }
  for (const name of Object.keys(manifest.dependencies)) {
    const link = join(project, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(PROJECT, 'node_modules', name), link);
  }
}
