// How a record learns that no rate tick or window turn is due, without reading the clock.
//
// A lease is a time that has not come yet. While it lies before a cell's deadline, so does the
// present. A timer could not keep it fresh, since an event loop may be blocked, so a small thread
// does: the ticker. Without a lease each dated record reads the clock, which is slower and as exact.
// The ticker therefore starts only once some thread records fast enough to gain from it, and it
// sleeps again when nobody asks.
//
// The ticker is the first thread's, which outlives all who rely on it. While that thread is blocked
// and cannot start it, one worker runs a stand-in. The others go on reading the clock: a stand-in
// ends with its worker, perhaps without notice, and would leave them a lease that is not true.

import type { Kernel } from './kernel.js';
import type { SharedMemory } from './memory.js';
import { startOwnWorker } from './own-workers.js';

/** A clock read costs about 30 ns and the ticker about 0.5 ms a second, so they meet near here. */
const HOT_READS = 4096;
const HOT_NANOS = 200e6;

/** How long the first thread has to answer before a worker starts a stand-in. */
const PATIENCE_NANOS = 500e6;

const RENEWAL_MILLIS = 20;
const LEASE_NANOS = 2 * RENEWAL_MILLIS * 1e6;
const RENEWALS_PER_DEMAND = 500;

const ASLEEP = 0;
const ASKED = 1;
const TICKING = 2;

const TICKER_SOURCE = `
  const { lease, demand, superior } = require('node:worker_threads').workerData;
  const isRelieved = () => superior !== undefined && Atomics.load(superior, 0) !== ${ASKED};
  while (!isRelieved()) {
    Atomics.wait(demand, 0, ${ASLEEP});
    Atomics.store(demand, 0, ${TICKING});
    for (let renewal = 0; renewal < ${RENEWALS_PER_DEMAND} && !isRelieved(); renewal++) {
      lease[0] = Number(process.hrtime.bigint()) + ${LEASE_NANOS};
      Atomics.wait(demand, 0, ${TICKING}, ${RENEWAL_MILLIS});
    }
    lease[0] = Number.MAX_VALUE;
    Atomics.store(demand, 0, ${ASLEEP});
  }`;

interface LeaseWords {
  readonly lease: Float64Array;
  readonly demand: Int32Array;
}

/** Asks for the ticker, and returns what the demand was before. */
function wake({ demand }: LeaseWords): number {
  const before = Atomics.compareExchange(demand, 0, ASLEEP, ASKED);
  if (before === ASLEEP) Atomics.notify(demand, 0);
  return before;
}

export class Lease {
  readonly #kernel: Kernel;
  readonly #memory: SharedMemory;
  readonly #ownerId: number;
  readonly #tickerOwner: number;
  readonly #words: LeaseWords;
  /** This thread's own words, while it relies on a stand-in. */
  #standIn: LeaseWords | undefined;
  #started = false;
  #serving = false;
  #reads = 0;
  #readsSince = 0;
  #askedAt = Infinity;

  /** `tickerOwner` is the stripe owner whose ticker to rely on: this thread, or one that outlives it. */
  constructor(kernel: Kernel, memory: SharedMemory, ownerId: number, tickerOwner: number) {
    this.#kernel = kernel;
    this.#memory = memory;
    this.#ownerId = ownerId;
    this.#tickerOwner = tickerOwner;
    this.#words = this.#relyOn(tickerOwner);
  }

  /** Counts a clock read that a lease would have saved. */
  missed(now: number): void {
    if (++this.#reads < HOT_READS) return;

    if (now - this.#readsSince < HOT_NANOS) this.#ask(now);
    this.#reads = 0;
    this.#readsSince = now;
  }

  /** From now on starts the ticker when another thread asks for it. */
  serveWorkers(): void {
    if (this.#serving || this.#tickerOwner !== this.#ownerId) return;
    this.#serving = true;

    const asked = Atomics.waitAsync(this.#words.demand, 0, ASLEEP).value;
    void Promise.resolve(asked).then(() => this.#startTicker(this.#words));
  }

  #relyOn(ownerId: number): LeaseWords {
    const stripe = this.#kernel.useLeaseOf(ownerId);
    const { buffer } = this.#memory;
    return {
      lease: new Float64Array(buffer, stripe + this.#kernel.STRIPE_LEASE.value, 1),
      demand: new Int32Array(buffer, stripe + this.#kernel.STRIPE_DEMAND.value, 1),
    };
  }

  #ask(now: number): void {
    const isUnanswered = wake(this.#words) === ASKED;
    this.#askedAt = isUnanswered ? Math.min(this.#askedAt, now) : Infinity;

    if (this.#tickerOwner === this.#ownerId) {
      this.#startTicker(this.#words);
    } else if (now - this.#askedAt > PATIENCE_NANOS && this.#kernel.claimStandIn()) {
      this.#standIn ??= this.#relyOn(this.#ownerId);
      wake(this.#standIn);
      this.#startTicker(this.#standIn, this.#words.demand);
    } else if (this.#standIn) {
      // If it is asleep, it must wake to end.
      wake(this.#standIn);
      this.#standIn = undefined;
      this.#relyOn(this.#tickerOwner);
    }
  }

  /** A stand-in ends once the demand of its `superior` has been answered. */
  #startTicker(words: LeaseWords, superior?: Int32Array): void {
    if (this.#started) return;
    this.#started = true;

    const endLease = (): void => {
      words.lease[0] = Number.MAX_VALUE;
    };

    try {
      const workerData = { ...words, superior };
      const options = { name: 'shardmeter', stdout: true, stderr: true, workerData };
      startOwnWorker(TICKER_SOURCE, options).on('error', endLease).on('exit', endLease).unref();
    } catch {
      // Workers are forbidden here, as under the permission model. Records go on reading the clock.
    }
  }
}
