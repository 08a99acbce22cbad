// One process's part in a view. It publishes each period, when a scrape asks, and as it exits.

import cluster from 'node:cluster';
import { clearTimeout, setTimeout } from 'node:timers';
import { runAtOnce, runInSlices, type Steps } from '../base/steps.js';
import { systemTick } from '../base/system-tick.js';
import { NANOS_PER_MILLI } from '../base/units.js';
import { snapshotOf } from '../snapshot/snapshot.js';
import { ChangeTracker } from './change-tracker.js';
import type { ClusterDirectory } from './directory.js';
import { addExitHook } from './exit-hook.js';
import { LONGEST_WAIT_NANOS, type Settings } from './options.js';
import { newProcessName } from './process-names.js';
import { Retirement } from './retirement.js';
import { SingleFlight } from './single-flight.js';
import { encodeSnapshotFile } from './snapshot-file.js';

/** Unasked, a process rests at least this many times as long as it worked: 5% of its time at most. */
const REST_PER_WORK = 19;

/** It lasts as long as the process, so that one that leaves and joins again is not counted twice. */
export class Publisher {
  readonly name = newProcessName();

  readonly #directory: ClusterDirectory;
  readonly #joined = systemTick();
  readonly #changeTracker = new ChangeTracker();
  readonly #publishing: SingleFlight;
  readonly #sweeping: SingleFlight | undefined;

  /** There while the process is in the view. */
  #settings: Settings | undefined;
  #timer: NodeJS.Timeout | undefined;
  #leaving = false;
  #rings = 0;

  constructor(directory: ClusterDirectory) {
    const { folder, reader, warnings } = (this.#directory = directory);

    this.#publishing = new SingleFlight(
      () => this.#publish(),
      (error) => warnings.tell("This process's metrics could not be published", error),
    );

    if (cluster.isPrimary) {
      const retirement = new Retirement(folder, reader);
      this.#sweeping = new SingleFlight(
        () => retirement.sweep(),
        (error) => warnings.tell('The metrics of dead processes could not be folded', error),
      );
      warnings.attempt('Old folders could not be removed', () => folder.removeAbandoned());
    }
    addExitHook(() => this.#exit());
  }

  start(settings: Settings): void {
    this.#settings = settings;
    this.#changeTracker.inFlight = settings.inFlight;
    this.#leaving = false;

    this.#listen();
    runAtOnce(this.#round());
    this.#schedule();
  }

  /** Publishes for the last time. */
  stop(): void {
    if (!this.#settings) return;

    clearTimeout(this.#timer);
    this.#directory.refreshSignal.stopListening();
    this.#leaving = true;
    runAtOnce(this.publish());
    this.#settings = undefined;
  }

  publish(): Steps<void> {
    return this.#publishing.run();
  }

  *#publish(): Steps<void> {
    if (!this.#settings) return;

    const { folder, reader } = this.#directory;
    const changeTracker = this.#changeTracker;
    const tick = systemTick();
    const due = this.#leaving ? undefined : tick + this.#restNanos(this.#settings);
    if (changeTracker.hasRemovals) {
      changeTracker.release(reader.retiredStamp()?.folded[this.name] ?? 0);
    }

    const { columns } = yield* snapshotOf(this.#settings.registry);
    const content = yield* changeTracker.enter(columns, tick);
    const stamp = { tick, due, joined: this.#joined, removed: changeTracker.removed };
    folder.write(this.name, yield* encodeSnapshotFile({ stamp, ...content }));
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
    const { folder, refreshSignal, warnings } = this.#directory;
    warnings.attempt('Scrapes cannot ask this process for new figures', () => {
      folder.open();
      refreshSignal.listen(() => void this.#answer());
    });
  }

  /** One publication answers all the rings that came before it began. */
  async #answer(): Promise<void> {
    if (this.#rings++ > 0) return;

    // Touching the signal file can raise two events, which arrive in one turn of the event loop.
    await new Promise((resolve) => setImmediate(resolve));
    while (this.#rings > 0) {
      const heard = this.#rings;
      await runInSlices(this.publish());
      this.#rings -= heard;
    }
  }

  #exit(): void {
    const { folder, warnings } = this.#directory;
    if (cluster.isWorker && !folder.isOrphaned) this.stop();

    // The primary may have ended during that, and the last publication made the folder again.
    if (cluster.isPrimary || folder.isOrphaned) {
      warnings.attempt("The cluster's folder could not be removed", () => folder.remove());
    }
  }
}
