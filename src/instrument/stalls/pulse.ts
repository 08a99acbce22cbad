// One thread's beats for one stall watch, and the measuring of its stalls.

import { threadId } from 'node:worker_threads';
import { after, afterNextWaking, type Cancel, systemMillis } from '../../base/time.js';
import { tellWatcher } from './directory.js';
import {
  CLOSED,
  HEARD,
  type Joining,
  type ListedWatch,
  paceOf,
  PROBED,
  PulseMemory,
  SAMPLING,
} from './protocol.js';

/** A loop that is busier than this beats three times as often, since its idle time tells less. */
const BUSY_SHARE = 0.15;

const LONGEST_EXIT_DELAY_MILLIS = 200;

export class Pulse {
  readonly #watch: ListedWatch;
  readonly #memory = new PulseMemory();
  readonly #loop = process.getBuiltinModule('node:perf_hooks').performance.nodeTiming;
  #cancel: Cancel | undefined;

  /** The loop's idle time at the last beat. */
  #idleMillis = 0;
  /** From the last beat to when the next is due. */
  #delayMillis = 0;
  /** Of the time between the last two beats, if that was no stall. */
  #busyShare = 0;

  constructor(watch: ListedWatch) {
    this.#watch = watch;
    this.resume();
    this.#schedule();
    process.on('exit', this.#onExit);
  }

  get joining(): Joining {
    return { type: 'join', threadId, buffer: this.#memory.buffer };
  }

  /** The watcher may not be listening yet, so this is repeated until it has heard. */
  announce(): void {
    if (!this.#memory.has(HEARD)) tellWatcher(this.#watch, this.joining);
  }

  /** Until `resume`, the thread waits for work outside its event loop. */
  rest(): void {
    this.#beat();
    this.#memory.lastBeat = Infinity;
    this.announce();
  }

  resume(): void {
    this.#busyShare = 0;
    this.#idleMillis = this.#loopIdleMillis();
    this.#memory.lastBeat = systemMillis();
  }

  stop(): void {
    this.#cancel?.();
    this.#memory.set(CLOSED, true);
    process.off('exit', this.#onExit);
  }

  /** Node prints a notice if the process exits while a sample's inspector session is open. */
  readonly #onExit = (): void => {
    this.#beat();
    this.stop();
    if (threadId === 0) Atomics.wait(this.#memory.flags, SAMPLING, 1, LONGEST_EXIT_DELAY_MILLIS);
  };

  readonly #onTimer = (): void => {
    this.#beat();
    this.announce();

    // Beats are most of what watching costs an idle process.
    const maySleep = this.#busyShare <= BUSY_SHARE && this.#memory.has(PROBED);
    this.#delayMillis = 0;
    this.#cancel = maySleep ? afterNextWaking(this.#onWaking) : undefined;
    if (!this.#cancel) this.#schedule();
  };

  /** Timers run after this, so the next beat must be a timer's, or it could come long after them. */
  readonly #onWaking = (): void => {
    this.#beat();
    this.#schedule();
  };

  /** All threads beat at multiples of the period, so that one look of the watcher's does for all. */
  #schedule(): void {
    const { beatMillis } = paceOf(this.#watch.thresholdMillis);
    const period = this.#busyShare > BUSY_SHARE ? beatMillis / 3 : beatMillis;

    // A timer may fire a millisecond early.
    const sinceMultiple = ((this.#memory.lastBeat + 2) % period) - 2;
    this.#delayMillis = Math.round(period - sinceMultiple);
    this.#cancel = after(this.#delayMillis, this.#onTimer);
  }

  #beat(): void {
    const now = systemMillis();
    const idleMillis = this.#loopIdleMillis();
    const elapsed = now - this.#memory.lastBeat;
    const idle = idleMillis - this.#idleMillis;

    // A stall began before this beat was due. Of the time until then, the loop's idle time is known.
    // Other work may have taken none of the rest or all of it, so a busy loop is charged half.
    const otherWork = (this.#busyShare * Math.max(0, this.#delayMillis - idle)) / 2;
    const stalled = elapsed - idle - otherWork;

    if (stalled >= this.#watch.thresholdMillis) {
      this.#memory.addStall({ start: now - stalled, end: now });
    } else if (elapsed > 0) {
      this.#busyShare = Math.max(0, 1 - idle / elapsed);
    }

    this.#idleMillis = idleMillis;
    this.#memory.lastBeat = now;
  }

  /** Runtimes other than Node may not keep it. */
  #loopIdleMillis(): number {
    return (this.#loop as { idleTime?: number } | undefined)?.idleTime ?? 0;
  }
}
