// What passes between a watch's own thread, the watcher, and the program's threads.
//
// Each watched thread has a pulse: a timer that writes the time to shared memory. A thread measures
// its own stalls, when its next beat comes late. The watcher sees a beat missing while the stall
// still lasts, and samples the stack. All times are `systemMillis()`.

import type { Stall } from './stall.js';

/** A watch, as every thread finds it in the catalog. */
export interface ListedWatch {
  /** The name of the broadcast channel on which its watcher listens. */
  readonly inbox: string;
  readonly thresholdMillis: number;
  /** Tells whether two watches record into the same series. */
  readonly destination: string;
}

export interface WatcherData extends ListedWatch {
  readonly workerStacks: boolean;
  /** Of the thread that started the watch, which may stall before the watcher can hear of it. */
  readonly first: Joining | undefined;
}

export interface Joining {
  readonly type: 'join';
  readonly threadId: number;
  readonly buffer: SharedArrayBuffer;
}

/** On the inbox. The answer to `list` is an array of stalls. */
export type ToInbox = Joining | { readonly type: 'list'; readonly replyTo: string };

/** From the owner. A terminated worker cannot say that it has gone, so the owner lists the living. */
export type ToWatcher =
  | { readonly type: 'living'; readonly threadIds: readonly number[]; readonly at: number }
  | { readonly type: 'stop' };

/** The stalls that have ended since the last message, and all that go on. */
export interface ToOwner {
  readonly ended: readonly Stall[];
  readonly ongoing: readonly Stall[];
  /** Without workers, the owner need not list the living. */
  readonly hasWorkers: boolean;
}

/** The name of the engine's ticker too, and so of no thread that `/threads` shows. */
export const WATCHER_THREAD_NAME = 'shardmeter';

export const MOST_RECENT = 100;

export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A higher threshold keeps the pace of this one, so that lengths stay as exact. */
const SLOWEST_PACE_MILLIS = 100;

/**
 * No stall over the threshold fits between two beats, and each is still going on when its beat is
 * found missing. Waking a thread costs about 0.1 ms, so both periods are as long as that allows.
 */
export function paceOf(thresholdMillis: number): { beatMillis: number; lookMillis: number } {
  const pace = Math.min(thresholdMillis, SLOWEST_PACE_MILLIS);
  return { beatMillis: 0.9 * pace, lookMillis: 0.98 * pace };
}

/** Indexes of the flags. */
export const HEARD = 0;
export const CLOSED = 1;
export const SAMPLING = 2;
/** The watcher can see that the thread is idle, so it need not wake to beat. */
export const PROBED = 3;
const STALL_COUNT = 4;

/** Even, so that the times after them are aligned. */
const FLAGS = 6;

/** The watcher takes the stalls out at each look, so it seldom finds more than one. */
const RING = 32;

/**
 * One pulse's shared memory: the flags, the last beat, and a ring of the stalls that have ended.
 * The watcher writes `HEARD`, `SAMPLING` and `PROBED`, and the pulse's thread writes the rest.
 */
export class PulseMemory {
  readonly buffer: SharedArrayBuffer;
  readonly flags: Int32Array;
  readonly #times: Float64Array;

  constructor(buffer = new SharedArrayBuffer(4 * FLAGS + 8 * (1 + 2 * RING))) {
    this.buffer = buffer;
    this.flags = new Int32Array(buffer, 0, FLAGS);
    this.#times = new Float64Array(buffer, this.flags.byteLength);
  }

  /** Infinity while no beat is to be expected. */
  get lastBeat(): number {
    return this.#times[0]!;
  }

  set lastBeat(millis: number) {
    this.#times[0] = millis;
  }

  get stallCount(): number {
    return Atomics.load(this.flags, STALL_COUNT);
  }

  has(flag: number): boolean {
    return Atomics.load(this.flags, flag) === 1;
  }

  set(flag: number, value: boolean): void {
    Atomics.store(this.flags, flag, Number(value));
    Atomics.notify(this.flags, flag);
  }

  addStall({ start, end }: Span): void {
    this.#times.set([start, end], 1 + 2 * (this.stallCount % RING));
    Atomics.add(this.flags, STALL_COUNT, 1);
  }

  /** Undefined if it has not happened, or has been overwritten. */
  stall(ordinal: number): Span | undefined {
    const index = 1 + 2 * (ordinal % RING);
    const age = this.stallCount - ordinal;
    if (age <= 0 || age >= RING) return undefined;
    return { start: this.#times[index]!, end: this.#times[index + 1]! };
  }
}
