// Taking a stand-in out of a lockfile. Its version fits the range that is restored, so npm and yarn
// would otherwise keep it, with its folder gone. pnpm notices by itself.

import { getMember, type Path, removeMember } from './json-text.js';
import { folderFor } from './stand-in.js';

function withoutNpmEntries(lockfile: string, name: string): string {
  const folder = folderFor(name);
  const packages = (getMember(lockfile, ['packages']) ?? {}) as Record<
    string,
    { resolved?: string }
  >;

  const paths = Object.entries(packages)
    .filter(([key, { resolved }]) => key === folder || resolved === folder)
    .map(([key]): Path => ['packages', key]);
  return paths.reduce((text, path) => removeMember(text, path), lockfile);
}

/** An entry is a line that names it, and the indented lines after that. */
function withoutYarnEntries(lockfile: string, name: string): string {
  return lockfile.replace(/^\S.*\r?\n(?:[ \t].*\r?\n)+(?:\r?\n)?/gm, (entry) =>
    entry.split('\n')[0]!.includes(folderFor(name)) ? '' : entry,
  );
}

/** By file. */
export const UNLOCKERS: Readonly<Record<string, (lockfile: string, name: string) => string>> = {
  'package-lock.json': withoutNpmEntries,
  'npm-shrinkwrap.json': withoutNpmEntries,
  'yarn.lock': withoutYarnEntries,
};
