// The small private package that has a replaced package's name, and exports the drop-in.

import { join } from 'node:path';
import type { Path } from './json-text.js';
import { MANIFEST, type PackageManager, readIfPresent, refusal, VERSIONS } from './project.js';

const DROP_IN = 'shardmeter/prom-client';

/** One change to the project's manifest. Without `before`, the member was not there. */
export interface Change {
  readonly path: Path;
  readonly before?: unknown;
}

/** With forward slashes, from the project's root. */
export function folderFor(name: string): string {
  return `shardmeter-alias/${name.replace('@', '').replace('/', '-')}`;
}

/**
 * yarn copies a `file:` package into the cache that all projects share, and an offline install may
 * then take it for the real package of that version. It does not copy a `link:`.
 */
export function specifierFor(name: string, manager: PackageManager): string {
  return `${manager === 'yarn' ? 'link' : 'file'}:./${folderFor(name)}`;
}

/** By path. The manifest keeps the changes, for `--undo`. */
export function standInFiles(name: string, changes: readonly Change[]): Map<string, string> {
  const manifest = {
    name,
    version: VERSIONS[name],
    description: `Stands for ${DROP_IN}. Made by "shardmeter alias", whose --undo removes it.`,
    private: true,
    main: 'index.js',
    types: 'index.d.ts',
    exports: {
      '.': { import: './index.mjs', default: './index.js' },
      './package.json': './package.json',
    },
    shardmeter: { changes },
  };

  // Node cannot see the names that a CommonJS module passes on, so imports need an entry of their own.
  const passOn = `export * from '${DROP_IN}';\nexport { default } from '${DROP_IN}';\n`;
  const files = {
    [MANIFEST]: `${JSON.stringify(manifest, null, 2)}\n`,
    'index.js': `module.exports = require('${DROP_IN}');\n`,
    'index.mjs': passOn,
    'index.d.ts': passOn,
    'index.d.mts': passOn,
  };
  return new Map(Object.entries(files).map(([file, text]) => [`${folderFor(name)}/${file}`, text]));
}

/** Undefined if the project has no stand-in for the package. */
export function recordedChanges(folder: string, name: string): Change[] | undefined {
  const text = readIfPresent(join(folder, folderFor(name)), MANIFEST);
  if (text === undefined) return undefined;

  try {
    return [...(JSON.parse(text) as { shardmeter: { changes: Change[] } }).shardmeter.changes];
  } catch {
    throw refusal(`${folderFor(name)}/${MANIFEST} was not written by this command. Move it away`);
  }
}
