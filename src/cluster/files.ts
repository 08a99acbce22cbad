// Small steps on the file system, in a place that other processes and other users change too.

import fs from 'node:fs';

/** Linux keeps this in memory, and a container with a read-only root can still write to it. */
export const MEMORY_DIRECTORY = '/dev/shm';

/** Undefined if what `act` needs is not there. */
export function ifPresent<T>(act: () => T): T | undefined {
  try {
    return act();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

export function isPrivateDirectory(stats: fs.Stats): boolean {
  // Windows has neither owners of this kind nor modes, and a temporary directory for each user.
  const user = process.geteuid?.();
  return (
    stats.isDirectory() && (user === undefined || (stats.uid === user && !(stats.mode & 0o77)))
  );
}

/** When a directory of this user's alone was last written to. Undefined for anything else. */
export function lastWriteTo(path: string): number | undefined {
  const stats = ifPresent(() => fs.lstatSync(path));
  return stats && isPrivateDirectory(stats) ? stats.mtimeMs : undefined;
}

export function removeTree(path: string): void {
  fs.rmSync(path, { recursive: true, force: true, maxRetries: 2 });
}
