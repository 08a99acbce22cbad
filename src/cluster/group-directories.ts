// Where a group's directory is, and when it goes.
//
// It outlives its processes, so that a restart keeps the totals. Any process that joins a group
// removes the expired directories of all this user's groups. It may be stopped between seeing that
// one has expired and removing it, while another process joins that group. So:
//
//   to remove   make a trash directory, check for expiry, then move the group's directory into it
//   to join     show up in the group's directory, then delete the trash directories meant for it
//
// Either the remover sees the newcomer, or its move has nowhere to go, or the move comes before the
// newcomer has shown any total.

import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir, uptime } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { systemDate } from '../base/time.js';
import { ClusterDirectory } from './directory.js';
import { ifPresent, lastWriteTo, MEMORY_DIRECTORY, removeTree } from './files.js';
import { hasEnded } from './process-names.js';
import { ABANDONED_MILLIS } from './protocol.js';

const TRASH = '.trash-';
const DIRECTORY_NAME = /^shardmeter-group-\w*-[\da-f]{16}((?:-[a-z]+\d+)*)(\.trash-\w+)?$/;

/** This much of a group's name goes into its directory's name, to keep that readable. */
const SHOWN_CHARACTERS = 32;

/** Linux gives the host's own namespaces fixed numbers. */
const HOST_NAMESPACES = ['pid:[4026531836]', 'time:[4026531834]'];

/**
 * Empty on the host. Processes in different namespaces cannot tell whether the other lives, or read
 * the same clock, so they get different directories.
 */
function namespaceSuffix(): string {
  const suffixOf = (kind: string): string => {
    try {
      const link = fs.readlinkSync(`/proc/self/ns/${kind}`);
      return HOST_NAMESPACES.includes(link) ? '' : `-${link.replace(/\W/g, '')}`;
    } catch {
      return '';
    }
  };
  return suffixOf('pid') + suffixOf('time');
}

/**
 * Where a group's directory goes by default. Its processes may have different environments, so
 * TMPDIR is not read. Nor is there a second choice, which could split the group silently.
 */
export function defaultGroupParent(): string {
  if (process.platform === 'linux') return MEMORY_DIRECTORY;
  return process.platform === 'win32' ? tmpdir() : '/tmp';
}

/** A group's name may be any string. The hash tells groups apart, and users and views too. */
export function groupDirectoryName(group: string, view: string): string {
  const identity = JSON.stringify([process.geteuid?.(), group, view]);
  const hash = createHash('sha256').update(identity).digest('hex').slice(0, 16);
  const shown = group.slice(0, SHOWN_CHARACTERS).replace(/\W/g, '_');
  return `shardmeter-group-${shown}-${hash}${namespaceSuffix()}`;
}

/** Whether a path is on one of the mounts that systemd makes for a unit with PrivateTmp. */
export function isInPrivateTmp(path: string): boolean {
  try {
    const mounts = fs.readFileSync('/proc/self/mountinfo', 'utf8').split('\n');
    const innermost = mounts
      .map((line) => line.split(' '))
      .findLast(([, , , , point]) => point !== undefined && path.startsWith(`${point}/`));
    return innermost?.[3]?.includes('/systemd-private-') ?? false;
  } catch {
    return false;
  }
}

/** Negative for what is not a directory of this user's. */
function idleMillis(path: string): number {
  return systemDate() - (lastWriteTo(path) ?? Infinity);
}

/** Another namespace's pids mean nothing here, so only the time counts for its directories. */
function hasExpired(path: string, isOwnNamespace: boolean): boolean {
  const idle = idleMillis(path);
  if (!isOwnNamespace) return idle > ABANDONED_MILLIS;

  // Ticks start again at a boot, so nothing from before one is kept.
  const longestIdle = Math.min(ABANDONED_MILLIS, uptime() * 1000);
  return idle > longestIdle && new ClusterDirectory(path).processes().every(hasEnded);
}

function removeIfExpired(path: string, isOwnNamespace: boolean): void {
  if (!hasExpired(path, isOwnNamespace)) return;

  const trash = fs.mkdtempSync(path + TRASH);
  if (hasExpired(path, isOwnNamespace)) ifPresent(() => fs.renameSync(path, join(trash, 'old')));
  removeTree(trash);
}

export function removeExpiredGroups(parent: string): void {
  const ownSuffix = namespaceSuffix();

  for (const name of fs.readdirSync(parent)) {
    const [matched, suffix, trash] = DIRECTORY_NAME.exec(name) ?? [];
    if (matched === undefined) continue;

    const path = join(parent, name);
    if (trash === undefined) removeIfExpired(path, suffix === ownSuffix);
    else if (idleMillis(path) > ABANDONED_MILLIS) removeTree(path);
  }
}

export function cancelRemovalsOf(path: string): void {
  for (const name of fs.readdirSync(dirname(path))) {
    const trash = join(dirname(path), name);
    const isForPath = name.startsWith(basename(path) + TRASH);
    if (isForPath && lastWriteTo(trash) !== undefined) removeTree(trash);
  }
}
