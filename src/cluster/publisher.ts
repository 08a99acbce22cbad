// One process's part in a view. It publishes each period, when a scrape asks, and as it exits.

import { runAtOnce, runInSlices, type Steps } from '../base/steps.js';
import { after, type Cancel, nextTurn, systemTick } from '../base/time.js';
import { NANOS_PER_MILLI } from '../base/units.js';
import { BorrowedPool } from '../engine/number-pool.js';
import { EVERYTHING } from '../snapshot/capture.js';
import { snapshotOf } from '../snapshot/snapshot.js';
import { ChangeTracker } from './change-tracker.js';
import { Compactor } from './compactor.js';
import type { Connection } from './connection.js';
import { addExitHook } from './exit-hook.js';
import type { Membership } from './membership.js';
import { LONGEST_WAIT_NANOS, type Settings } from './options.js';
import { restore } from './restore.js';
import { SingleFlight } from './single-flight.js';
import { SnapshotFileEncoder } from './snapshot-file.js';

/** Between scrapes, a process waits this many times as long as it worked: at most 5% is work. */
const REST_PER_WORK = 19;

/** Whoever is deleting the directory has this long to finish, and a scrape can wait for as long. */
const REJOIN_MILLIS = 50;

/** It lasts as long as the process, so that one that leaves and joins again is not counted twice. */
export class Publisher {
  readonly name: string;

  readonly #connection: Connection;
  readonly #joined = systemTick();
  readonly #changeTracker = new ChangeTracker();
  readonly #encoder = new SnapshotFileEncoder();
  readonly #publishing: SingleFlight;
  readonly #compacting: SingleFlight;

  /** There while the process is in the view. */
  #settings: Settings | undefined;
  #cancelTimer: Cancel | undefined;
  #leaving = false;
  #unansweredSignals = 0;
  #lastPublished = this.#joined;
  #isFailing = false;

  constructor(connection: Connection, membership: Membership) {
    const { warnings } = (this.#connection = connection);
    const name = (this.name = membership.enter());

    this.#publishing = new SingleFlight(
      () => this.#publish(),
      (error) => {
        this.#isFailing = true;
        warnings.warn("This process's metrics could not be published", error);
      },
    );

    const compactor = new Compactor(connection, name);
    this.#compacting = new SingleFlight(
      function* () {
        if (membership.isLeader(name)) yield* compactor.compact();
      },
      (error) => warnings.warn('The metrics of dead processes could not be folded', error),
    );
    addExitHook(() => membership.exit(() => this.stop()));
  }

  /** While publishing fails, the tick of the last figures that got through. */
  get staleSince(): number | undefined {
    return this.#isFailing && this.#settings ? this.#lastPublished : undefined;
  }

  start(settings: Settings): void {
    this.#settings = settings;
    this.#changeTracker.inFlight = settings.inFlight;
    this.#leaving = false;

    this.#listen();
    runAtOnce(this.#periodicWork());
    this.#schedule();
  }

  /** Publishes for the last time. */
  stop(): void {
    if (!this.#settings) return;

    this.#cancelTimer?.();
    this.#connection.refreshSignal.stopListening();
    this.#leaving = true;
    runAtOnce(this.publish());
    this.#settings = undefined;
  }

  publish(): Steps<void> {
    return this.#publishing.run();
  }

  *#publish(): Steps<void> {
    if (!this.#settings) return;

    const { directory, copies } = this.#connection;
    const changeTracker = this.#changeTracker;
    const tick = systemTick();
    const due = this.#leaving ? undefined : tick + this.#restNanos(this.#settings);
    if (changeTracker.hasRemovals) {
      // A removal may go only once this process has a copy of the file that took it in.
      copies.loadRetired();
      changeTracker.dropRemovalsUpTo(copies.retired?.stamp.folded[this.name] ?? 0);
    }

    const pool = new BorrowedPool();
    const { columns } = yield* snapshotOf(this.#settings.registry, { ...EVERYTHING, pool });
    const shown = columns.filter(({ seriesList }) => seriesList.definition.processMerge !== 'omit');
    const content = yield* changeTracker.track(shown, tick, pool);
    const stamp = { tick, due, joined: this.#joined, removed: changeTracker.removed };
    const bytes = yield* this.#encoder.encode({ stamp, ...content });
    yield* this.#restore();
    directory.write(this.name, bytes);

    this.#lastPublished = tick;
    this.#isFailing = false;
  }

  *#restore(): Steps<void> {
    try {
      yield* restore(this.#connection, this.name);
    } catch (error) {
      this.#connection.warnings.warn("The cluster's deleted files could not be put back", error);
    }
  }

  *#periodicWork(): Steps<void> {
    yield* this.publish();
    yield* this.#compacting.run();
  }

  #restNanos({ periodNanos }: Settings): number {
    const work = this.#publishing.nanos + this.#compacting.nanos;
    return Math.min(Math.max(periodNanos, REST_PER_WORK * work), LONGEST_WAIT_NANOS);
  }

  #schedule(): void {
    if (!this.#settings) return;

    this.#cancelTimer?.();
    this.#cancelTimer = after(this.#restNanos(this.#settings) / NANOS_PER_MILLI, () => {
      this.#listen();
      void runInSlices(this.#periodicWork()).then(() => this.#schedule());
    });
  }

  #listen(): void {
    const { directory, refreshSignal, warnings } = this.#connection;
    warnings.attempt('Scrapes cannot ask this process for new figures', () => {
      directory.open();
      refreshSignal.listen(
        () => void this.#answer(),
        () => after(REJOIN_MILLIS, () => this.#rejoin()),
      );
    });
  }

  #rejoin(): void {
    if (!this.#settings) return;

    this.#listen();
    void this.#answer();
  }

  /** One publication answers all the signals that came before it began. */
  async #answer(): Promise<void> {
    if (this.#unansweredSignals++ > 0) return;

    // Touching the signal file can raise two events, which arrive in one turn of the event loop.
    await nextTurn();
    while (this.#unansweredSignals > 0) {
      const answered = this.#unansweredSignals;
      await runInSlices(this.publish());
      this.#unansweredSignals -= answered;
    }
  }
}
