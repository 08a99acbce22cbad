// What the processes of a cluster tell each other. Ticks are nanoseconds of the system's clock.
// Processes of different releases read each other's files, so the names of the fields are fixed.
//
// Guarantee: of two scrapes, the one that begins after the other has ended shows no lower total,
// whichever processes they reach. It holds because a scrape shows only what is in the files, its own
// process's figures too, and each count is in exactly one place: its process's file until the stamp
// of `retired` says that it is folded, and `retired` from then on.
//
// Nobody waits for anybody, except a scrape for new figures, and that only until its timeout.

import type { SnapshotFile, Stamp } from './snapshot-file.js';

/** Later than any tick and higher than any serial. JSON has no Infinity. */
export const FOREVER = Number.MAX_VALUE;

/** A live cluster writes into its directory every period, and this is many times the longest. */
export const ABANDONED_MILLIS = 3_600_000;

/** What the others must know of a key once its process is dead, and a snapshot does not say. */
export interface Traits {
  /** How long its reservoir keeps a value. Without it, for ever. */
  readonly windowNanos?: number;
  readonly idleNanos?: number;
  readonly maxSeries?: number;
  readonly tagNames?: readonly string[];
  /** A counter of what is in flight, which leaves with its process. */
  readonly inFlight?: boolean;
}

export interface ProcessStamp extends Stamp {
  readonly joined: number;
  /** When it will publish again if it is not busy. Without it, the process has left the view. */
  readonly due?: number;
  /** A process numbers its removals of series from 1. This is the serial of the last. */
  readonly removed: number;
  /** Only in a copy, of which nothing is known but that the process had a file. */
  readonly isPlaceholder?: true;
}

interface ProcessNotes {
  readonly traits: readonly (readonly [key: string, traits: Traits])[];
  /** For each gauge that merges by `'last'`, when this process saw its value change. */
  readonly changes: readonly (readonly [seriesKey: string, tick: number])[];
  /** One for each section after the first. */
  readonly removals: readonly { readonly serial: number; readonly until: number }[];
}

/** The first section is the process's series, and the others are the totals of removed series. */
export type ProcessFile = SnapshotFile<ProcessStamp, ProcessNotes>;

export interface RetiredStamp extends Stamp {
  /** For each process that has a file: the serial up to which it is folded, or `FOREVER` if all is. */
  readonly folded: Readonly<Record<string, number>>;
  /** When it was begun from nothing, and so each file that was added to it. Older releases omit it. */
  readonly origins?: readonly number[];
  /** When it last gained totals, or 0. Older releases omit it. */
  readonly lastFold?: number;
}

/** What decides which retired series of one key are kept. */
export interface FamilyRetention {
  readonly key: string;
  readonly traits: Traits;
  /** The tag keys that came before the cap was reached. */
  readonly admitted: readonly string[];
  /** The tick from which a series may be forgotten. */
  readonly deadlines: readonly (readonly [tagKey: string, tick: number])[];
}

/** The notes are, for each section, the tick at which its reservoirs empty. */
export interface RetiredFile extends SnapshotFile<RetiredStamp, readonly number[]> {
  /** What the next process to lead needs in order to go on. */
  readonly appendix?: readonly FamilyRetention[];
}

/** Names one series, whatever its definition. */
export function seriesKey(key: string, tagKey: string): string {
  return `${key.length} ${key}${tagKey}`;
}
