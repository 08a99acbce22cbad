// The project in a folder: its manifest, its package manager, and the packages to replace in it.

import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describeError, MetricsError, quote } from '../../base/errors.js';
import { getMember } from './json-text.js';

export const MANIFEST = 'package.json';
export const PNPM_SETTINGS = 'pnpm-workspace.yaml';

/** The packages that the drop-in can stand for, each at the version whose API it has. */
export const VERSIONS: Readonly<Record<string, string>> = {
  'prom-client': '15.1.3',
  '@prometheus-io/client': '0.16.1',
};

export type PackageManager = 'npm' | 'pnpm' | 'yarn';

const LOCKFILES: Readonly<Record<string, string>> = {
  'package-lock.json': 'npm',
  'npm-shrinkwrap.json': 'npm',
  'pnpm-lock.yaml': 'pnpm',
  'yarn.lock': 'yarn',
  'bun.lock': 'bun',
  'bun.lockb': 'bun',
};

export function refusal(reason: string): MetricsError {
  return new MetricsError('SHARDMETER_INVALID_STATE', `${reason}. Nothing was changed`);
}

export function readIfPresent(folder: string, file: string): string | undefined {
  const path = join(folder, file);
  return existsSync(path) ? readFileSync(path, 'utf8') : undefined;
}

export function readManifest(folder: string): string {
  const text = readIfPresent(folder, MANIFEST);
  if (text === undefined) throw refusal(`There is no ${MANIFEST} in ${folder}`);

  try {
    getMember(text, []);
  } catch (error) {
    throw refusal(`${MANIFEST} is not valid JSON: ${describeError(error)}`);
  }
  return text;
}

function lockfilesIn(folder: string): string[] {
  return Object.keys(LOCKFILES).filter((file) => existsSync(join(folder, file)));
}

/** Package managers read overrides only at the root of a workspace. */
export function checkIsRoot(folder: string): void {
  if (lockfilesIn(folder).length > 0 || existsSync(join(folder, PNPM_SETTINGS))) return;

  for (let below = folder; dirname(below) !== below; below = dirname(below)) {
    const above = dirname(below);
    const hasWorkspaces = /"workspaces"\s*:/.test(readIfPresent(above, MANIFEST) ?? '');
    if (hasWorkspaces || existsSync(join(above, PNPM_SETTINGS))) {
      throw refusal(`Overrides count only at the root of a workspace. Run this in ${above}`);
    }
  }
}

function declaredManager(manifest: string): [name?: string, version?: string] {
  const declared = getMember(manifest, ['packageManager']);
  return typeof declared === 'string' ? (declared.split('@') as [string, string]) : [];
}

/** By the manifest, else by the lockfile, else by what started this command. */
export function managerOf(folder: string, manifest: string): PackageManager {
  const lockfiles = lockfilesIn(folder);
  const [declared] = declaredManager(manifest);
  const locked = [...new Set(lockfiles.map((file) => LOCKFILES[file]))];
  if (declared === undefined && locked.length > 1) {
    throw refusal(
      `There are lockfiles of several package managers: ${lockfiles.join(', ')}. ` +
        `Delete the stale ones, or set "packageManager" in ${MANIFEST}`,
    );
  }

  const name = declared ?? locked[0] ?? process.env.npm_config_user_agent?.split('/')[0] ?? 'npm';
  if (name === 'npm' || name === 'pnpm' || name === 'yarn') return name;
  throw refusal(`This works with npm, pnpm and yarn, and the project uses ${quote(name)}`);
}

export function pnpmMajorOf(folder: string, manifest: string): number {
  try {
    const [, declared] = declaredManager(manifest);
    const ask = (): string =>
      execSync('pnpm --version', { cwd: folder, encoding: 'utf8', stdio: 'pipe' });
    return parseInt(declared ?? ask());
  } catch {
    throw refusal(
      "Where overrides go depends on pnpm's version, and pnpm --version failed. " +
        `Put pnpm on the PATH, or set "packageManager" in ${MANIFEST}`,
    );
  }
}

/** Those that the manifest or the lockfile names. With neither, prom-client is what is to come. */
export function packagesIn(folder: string, manifest: string): string[] {
  const texts = [manifest, ...lockfilesIn(folder).map((file) => readIfPresent(folder, file)!)];
  const used = Object.keys(VERSIONS).filter((name) => {
    const mention = new RegExp(`(?:[\\s"']|node_modules/)${name}["'@:]`);
    return texts.some((text) => mention.test(text));
  });
  return used.length > 0 ? used : ['prom-client'];
}
