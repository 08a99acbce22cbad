// What the processes of a cluster tell each other. Ticks are nanoseconds of the system's clock.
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

/** What the others must know of a key, once its process is dead, that a snapshot does not say. */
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
  /** The serial of the last removal. */
  readonly removed: number;
}

interface ProcessNotes {
  readonly traits: readonly (readonly [key: string, traits: Traits])[];
  /** For each gauge whose last value stands, when this process saw its value change. */
  readonly changes: readonly (readonly [series: string, tick: number])[];
  /** One for each section after the first. */
  readonly removals: readonly { readonly serial: number; readonly until: number }[];
}

/** The first section is the process's series, and the others are what removed series have left. */
export type ProcessFile = SnapshotFile<ProcessStamp, ProcessNotes>;

export interface RetiredStamp extends Stamp {
  /** For each process that has a file: the serial up to which it is folded, or `FOREVER` if all is. */
  readonly folded: Readonly<Record<string, number>>;
}

/** The notes are, for each section, the tick at which its reservoirs empty. */
export type RetiredFile = SnapshotFile<RetiredStamp, readonly number[]>;

/** Names one series, whatever its definition. */
export function seriesId(key: string, tagKey: string): string {
  return `${key.length} ${key}${tagKey}`;
}
