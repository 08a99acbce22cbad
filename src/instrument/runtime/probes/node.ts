// What Node tells of a thread and of its process, read afresh at each call.

import type { HeapSpaceInfo } from 'node:v8';
import { systemDate } from '../../../base/time.js';

export type Activity = 'resources' | 'handles' | 'requests';

/** Node has long had the last two without documenting them. */
const LISTINGS = {
  resources: 'getActiveResourcesInfo',
  handles: '_getActiveHandles',
  requests: '_getActiveRequests',
} as const;

const listings = process as Partial<
  Record<(typeof LISTINGS)[Activity], () => (string | object | undefined)[]>
>;

export function countEach(values: Iterable<string>): Map<string, number> {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

export function canList(what: Activity): boolean {
  return typeof listings[LISTINGS[what]] === 'function';
}

/** The type of each thing that keeps the event loop alive. */
export function activeTypes(what: Activity): string[] {
  const items = listings[LISTINGS[what]]?.() ?? [];
  return items.flatMap((item) =>
    typeof item === 'string' ? item : (item?.constructor?.name ?? []),
  );
}

/** By names such as `old` and `new`. */
export function heapSpaces(): Map<string, HeapSpaceInfo> {
  const spaces = process.getBuiltinModule('node:v8').getHeapSpaceStatistics();
  return new Map(spaces.map((space) => [space.space_name.replace(/_space$/, ''), space]));
}

/** Whole seconds since the epoch. */
export function startTime(now: number = systemDate()): number {
  return Math.round(now / 1000 - process.uptime());
}

export function nodeVersion(): { version: string; major: number; minor: number; patch: number } {
  const [major = 0, minor = 0, patch = 0] = process.versions.node.split(/[.-]/).map(Number);
  return { version: process.version, major, minor, patch };
}
