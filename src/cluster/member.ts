// One process's part in a view. It publishes each period, when a scrape rings, and as it exits.

import cluster from 'node:cluster';
import { clearTimeout, setTimeout } from 'node:timers';
import { runAtOnce, runInSlices, type Steps } from '../base/steps.js';
import { systemTick } from '../base/system-tick.js';
import { NANOS_PER_MILLI } from '../base/units.js';
import { snapshotOf } from '../snapshot/snapshot.js';
import { Chore } from './chore.js';
import { haveLastWord } from './last-word.js';
import { Ledger } from './ledger.js';
import { LONGEST_WAIT_NANOS, type Settings } from './options.js';
import { newProcessName } from './process-names.js';
import { Retirement } from './retirement.js';
import { encodeSheet } from './sheet.js';
import type { Venue } from './venue.js';

/** Unasked, a process rests at least this many times as long as it worked: 5% of its time at most. */
const REST_PER_WORK = 19;

/** It lasts as long as the process, so that one that leaves and joins again is not counted twice. */
export class Member {
  readonly name = newProcessName();

  readonly #venue: Venue;
  readonly #joined = systemTick();
  readonly #ledger = new Ledger();
  readonly #publishing: Chore;
  readonly #sweeping: Chore | undefined;

  /** There while the process is in the view. */
  #settings: Settings | undefined;
  #timer: NodeJS.Timeout | undefined;
  #leaving = false;
  #rings = 0;

  constructor(venue: Venue) {
    const { folder, reader, troubles } = (this.#venue = venue);

    this.#publishing = new Chore(
      () => this.#publish(),
      (error) => troubles.tell("This process's metrics could not be published", error),
    );

    if (cluster.isPrimary) {
      const retirement = new Retirement(folder, reader);
      this.#sweeping = new Chore(
        () => retirement.sweep(),
        (error) => troubles.tell('The metrics of dead processes could not be folded', error),
      );
      troubles.attempt('Old folders could not be removed', () => folder.removeAbandoned());
    }
    haveLastWord(() => this.#exit());
  }

  start(settings: Settings): void {
    this.#settings = settings;
    this.#ledger.inFlight = settings.inFlight;
    this.#leaving = false;

    this.#listen();
    runAtOnce(this.#round());
    this.#schedule();
  }

  /** Publishes for the last time. */
  stop(): void {
    if (!this.#settings) return;

    clearTimeout(this.#timer);
    this.#venue.bell.stopListening();
    this.#leaving = true;
    runAtOnce(this.publish());
    this.#settings = undefined;
  }

  publish(): Steps<void> {
    return this.#publishing.run();
  }

  *#publish(): Steps<void> {
    if (!this.#settings) return;

    const { folder, reader } = this.#venue;
    const ledger = this.#ledger;
    const tick = systemTick();
    const due = this.#leaving ? undefined : tick + this.#restNanos(this.#settings);
    if (ledger.hasRemovals) ledger.release(reader.retiredStamp()?.folded[this.name] ?? 0);

    const { columns } = yield* snapshotOf(this.#settings.registry);
    const content = yield* ledger.enter(columns, tick);
    const stamp = { tick, due, joined: this.#joined, removed: ledger.removed };
    folder.write(this.name, yield* encodeSheet({ stamp, ...content }));
  }

  *#round(): Steps<void> {
    yield* this.publish();
    if (this.#sweeping) yield* this.#sweeping.run();
  }

  #restNanos({ periodNanos }: Settings): number {
    const work = this.#publishing.nanos + (this.#sweeping?.nanos ?? 0);
    return Math.min(Math.max(periodNanos, REST_PER_WORK * work), LONGEST_WAIT_NANOS);
  }

  #schedule(): void {
    if (!this.#settings) return;

    const turn = (): void => {
      this.#listen();
      void runInSlices(this.#round()).then(() => this.#schedule());
    };
    clearTimeout(this.#timer);
    this.#timer = setTimeout(turn, this.#restNanos(this.#settings) / NANOS_PER_MILLI).unref();
  }

  #listen(): void {
    const { folder, bell, troubles } = this.#venue;
    troubles.attempt('Scrapes cannot ask this process for new figures', () => {
      folder.open();
      bell.listen(() => void this.#answer());
    });
  }

  /** One publication answers all the rings that came before it began. */
  async #answer(): Promise<void> {
    if (this.#rings++ > 0) return;

    // Touching the bell can be heard as two rings, which arrive in one turn of the event loop.
    await new Promise((resolve) => setImmediate(resolve));
    while (this.#rings > 0) {
      const heard = this.#rings;
      await runInSlices(this.publish());
      this.#rings -= heard;
    }
  }

  #exit(): void {
    const { folder, troubles } = this.#venue;
    if (cluster.isWorker && !folder.isOrphaned) this.stop();

    // The primary may have ended during that, and the last publication made the folder again.
    if (cluster.isPrimary || folder.isOrphaned) {
      troubles.attempt("The cluster's folder could not be removed", () => folder.remove());
    }
  }
}
