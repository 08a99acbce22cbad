// What the alias, or its undoing, makes of each file. Nothing here writes.

import { isDeepStrictEqual } from 'node:util';
import { quote } from '../../base/errors.js';
import { getMember, type Path, removeMember, setMember } from './json-text.js';
import { UNLOCKERS } from './lockfiles.js';
import { overridesIn, withoutOverride, withOverride } from './pnpm-settings.js';
import {
  checkIsRoot,
  MANIFEST,
  managerOf,
  type PackageManager,
  packagesIn,
  PNPM_SETTINGS,
  pnpmMajorOf,
  readIfPresent,
  readManifest,
  refusal,
  VERSIONS,
} from './project.js';
import { type Change, folderFor, recordedChanges, specifierFor, standInFiles } from './stand-in.js';

/** By path from the project's root. A file to delete is undefined. */
export type Files = Map<string, string | undefined>;

const SECTIONS = ['dependencies', 'devDependencies', 'optionalDependencies'];

const OVERRIDES: Record<PackageManager, Path> = {
  npm: ['overrides'],
  pnpm: ['pnpm', 'overrides'],
  yarn: ['resolutions'],
};

const FIRST_PNPM_WITHOUT_MANIFEST_SETTINGS = 11;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Sets a member, with any objects that lead to it, and notes each first change in `changes`. */
function change(manifest: string, path: Path, value: unknown, changes: Change[]): string {
  const parent = path.slice(0, -1);
  const holder = getMember(manifest, parent);
  if (holder !== undefined && !isObject(holder)) {
    throw refusal(`${quote(parent.join('.'))} in ${MANIFEST} is not an object`);
  }

  const text = holder ? manifest : change(manifest, parent as unknown as Path, {}, changes);
  if (!changes.some((earlier) => isDeepStrictEqual(earlier.path, path))) {
    // What is ours already has lost its record, and there is no more to restore than a version.
    const before = getMember(text, path);
    const version = SECTIONS.includes(path[0]) ? `^${VERSIONS[path.at(-1)!]}` : undefined;
    changes.push({ path, before: before === value ? version : before });
  }
  return setMember(text, path, value);
}

/** An override for some versions or some dependents would win over ours. */
function checkNoNarrowerOverride(overrides: unknown, name: string, within: string[] = []): void {
  if (!isObject(overrides)) return;

  const narrower = new RegExp(`(?:^|>|^\\*\\*/|^(?:@[^/]+/)?[^@/]+/)${name}(?:@|$)`);
  for (const [key, value] of Object.entries(overrides)) {
    if (narrower.test(key) && (key !== name || within.length > 0)) {
      throw refusal(
        `The override ${quote([...within, key].join(' > '))} would keep ${name}. Remove it`,
      );
    }
    checkNoNarrowerOverride(value, name, [...within, key]);
  }
}

export function planAlias(folder: string): { files: Files; manager: PackageManager } {
  let manifest = readManifest(folder);
  checkIsRoot(folder);

  const manager = managerOf(folder, manifest);
  if (getMember(manifest, ['dependencies', 'shardmeter']) === undefined) {
    const add = manager === 'npm' ? 'install --save-prod' : 'add';
    throw refusal(
      'shardmeter is not among the "dependencies". Put its tarball here, as its README says, ' +
        `and run ${manager} ${add} shardmeter@file:./shardmeter-VERSION.tgz`,
    );
  }

  let settings = readIfPresent(folder, PNPM_SETTINGS) ?? '';
  const usesSettings =
    manager === 'pnpm' &&
    (overridesIn(settings) !== undefined ||
      pnpmMajorOf(folder, manifest) >= FIRST_PNPM_WITHOUT_MANIFEST_SETTINGS);

  const files: Files = new Map();
  for (const name of packagesIn(folder, manifest)) {
    const overrides = usesSettings
      ? overridesIn(settings)
      : getMember(manifest, OVERRIDES[manager]);
    checkNoNarrowerOverride(overrides, name);

    const specifier = specifierFor(name, manager);
    const changes = recordedChanges(folder, name) ?? [];
    const listed = SECTIONS.filter((section) => getMember(manifest, [section, name]) !== undefined);
    for (const section of listed.length > 0 ? listed : ['dependencies']) {
      manifest = change(manifest, [section, name], specifier, changes);
    }

    if (usesSettings) {
      files.set(PNPM_SETTINGS, (settings = withOverride(settings, name)));
    } else {
      // "$name" is the project's own dependency. A path there would be read from each dependent.
      const target = manager === 'yarn' ? specifier : `$${name}`;
      manifest = change(manifest, [...OVERRIDES[manager], name], target, changes);
    }
    for (const [path, text] of standInFiles(name, changes)) files.set(path, text);
  }
  return { files: files.set(MANIFEST, manifest), manager };
}

/** What somebody has changed or added to since stays as it is. */
function revert(manifest: string, name: string, { path, before }: Change): string {
  const current = getMember(manifest, path);
  const ours = [specifierFor(name, 'npm'), specifierFor(name, 'yarn'), `$${name}`, {}];
  if (!ours.some((value) => isDeepStrictEqual(value, current))) return manifest;

  return before === undefined ? removeMember(manifest, path) : setMember(manifest, path, before);
}

export function planUndo(folder: string): { files: Files; manager: PackageManager } {
  let manifest = readManifest(folder);
  let settings = readIfPresent(folder, PNPM_SETTINGS);
  const files: Files = new Map();

  for (const name of Object.keys(VERSIONS).reverse()) {
    const changes = recordedChanges(folder, name);
    if (!changes && manifest.includes(folderFor(name))) {
      throw refusal(`The folder ${folderFor(name)} is gone. Run shardmeter alias first`);
    }
    if (!changes) continue;

    for (const one of changes.reverse()) manifest = revert(manifest, name, one);
    for (const path of standInFiles(name, []).keys()) files.set(path, undefined);
    for (const [file, unlock] of Object.entries(UNLOCKERS)) {
      const lockfile = files.get(file) ?? readIfPresent(folder, file);
      if (lockfile) files.set(file, unlock(lockfile, name));
    }
    if (settings) {
      files.set(PNPM_SETTINGS, (settings = withoutOverride(settings, name)) || undefined);
    }
  }
  return { files: files.set(MANIFEST, manifest), manager: managerOf(folder, manifest) };
}
