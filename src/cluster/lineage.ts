// How two versions of `retired` relate. They follow one another, unless the file was deleted. Then a
// process may put back an old copy, or a newcomer may begin a second file from nothing.

import { FOREVER, type RetiredStamp } from './protocol.js';

/** The origin of a file that an older release wrote, which may descend from any earlier one. */
const UNKNOWN_ORIGIN = 0;

export function originsOf({ origins }: RetiredStamp): readonly number[] {
  return origins ?? [UNKNOWN_ORIGIN];
}

export function lastFoldOf({ lastFold, tick }: RetiredStamp): number {
  return lastFold ?? tick;
}

function mayDescend(later: RetiredStamp, earlier: RetiredStamp): boolean {
  return originsOf(later).includes(UNKNOWN_ORIGIN) && later.tick >= Math.min(...originsOf(earlier));
}

/** Whether the two are certain to have no count in common, so that their totals add up. */
export function areUnrelated(a: RetiredStamp, b: RetiredStamp): boolean {
  const haveCommonOrigin = originsOf(a).some((origin) => originsOf(b).includes(origin));
  return !haveCommonOrigin && !mayDescend(a, b) && !mayDescend(b, a);
}

/** Whether a file has all that a copy has. */
export function supersedes(file: RetiredStamp, copy: RetiredStamp): boolean {
  return !areUnrelated(file, copy) && lastFoldOf(file) >= lastFoldOf(copy);
}

/**
 * Whether a process that had a file at `tick` is certain not to be in `retired`. Each fold lists
 * every process with a file, so one that is not listed came later, or was folded and forgotten.
 */
export function isUnfolded(name: string, tick: number, retired: RetiredStamp | undefined): boolean {
  if (!retired) return true;

  const folded = retired.folded[name];
  return folded === undefined ? tick > lastFoldOf(retired) : folded !== FOREVER;
}
