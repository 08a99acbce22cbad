// Keeps a pulse in this thread for each stall watch of the process, whichever thread started it.

import { processEngine } from '../../engine/thread.js';
import { listVersion, listWatches } from './directory.js';
import { aroundPoolWaits, isPoolWorker } from './pool-waits.js';
import type { ListedWatch } from './protocol.js';
import { Pulse } from './pulse.js';

/** Copies of the package in one thread share its engine, and so one follower. */
const FOLLOWER = Symbol.for('shardmeter.stall-follower');

class Follower {
  /** By the inbox of each one's watch. */
  readonly #pulses = new Map<string, Pulse>();
  #isWatchable: boolean | undefined;
  #version: number | undefined;

  constructor() {
    processEngine.periodicTasks.add(() => this.update());
    this.update();
  }

  update(): void {
    const version = listVersion();
    if (version === this.#version) return;
    this.#version = version;

    const watches = listWatches();
    for (const [inbox, pulse] of this.#pulses) {
      if (watches.some((watch) => watch.inbox === inbox)) continue;
      pulse.stop();
      this.#pulses.delete(inbox);
    }
    for (const watch of watches) this.pulseFor(watch)?.announce();
  }

  /** Undefined in a pool's worker whose waiting cannot be told from a stall. */
  pulseFor(watch: ListedWatch): Pulse | undefined {
    const pulses = this.#pulses;
    this.#isWatchable ??=
      !isPoolWorker() ||
      aroundPoolWaits(
        () => pulses.forEach((pulse) => pulse.rest()),
        () => pulses.forEach((pulse) => pulse.resume()),
      );

    if (this.#isWatchable && !pulses.has(watch.inbox)) pulses.set(watch.inbox, new Pulse(watch));
    return pulses.get(watch.inbox);
  }
}

/** Every thread of the program calls this as it imports the package. */
export function followStallWatches(): Follower {
  const engine = processEngine as { [FOLLOWER]?: Follower };
  return (engine[FOLLOWER] ??= new Follower());
}
