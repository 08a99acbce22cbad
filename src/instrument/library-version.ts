import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Looks where Node would, and reads the file itself, since a package's `exports` may hide it. */
function versionFrom(folder: string, library: string): string | undefined {
  try {
    const manifest = readFileSync(join(folder, 'node_modules', library, 'package.json'), 'utf8');
    return (JSON.parse(manifest) as { version?: string }).version;
  } catch {
    return dirname(folder) === folder ? undefined : versionFrom(dirname(folder), library);
  }
}

function programFolder(): string {
  try {
    return dirname(realpathSync(process.argv[1]!));
  } catch {
    return process.cwd();
  }
}

/** A library's name with the version that the program has installed, for a warning. */
export function describeLibrary(library: string): string {
  if (library.startsWith('node:')) return `${library} ${process.versions.node}`;

  // Node bundles some libraries, such as undici.
  const version = versionFrom(programFolder(), library) ?? process.versions[library];
  return `${library} ${version ?? '(version unknown)'}`;
}
