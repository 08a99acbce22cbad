import { quote } from '../../base/errors.js';
import { NANOS_PER_MILLI } from '../../base/units.js';
import type { Clock } from '../../metrics/clock.js';
import type { SettlementListener } from '../../metrics/settlement.js';
import { userListener } from '../user-callbacks.js';
import { type Entry, LeakDetector, type LeakWatch } from './leaks.js';
import type { PoolSettings } from './options.js';
import { type MetricsTracker, wantsDurations } from './tracker.js';

type Tracker = Partial<MetricsTracker>;

interface Loan {
  readonly lentAt: number;
  readonly leak: LeakWatch | undefined;
}

/** Turns what an adapter sees of a pool into durations for its trackers. Nothing here throws. */
export class PoolRecorder {
  readonly #loans = new Map<unknown, Loan>();
  readonly #trackers: readonly Tracker[];
  readonly #isTimeout: (error: unknown) => boolean;
  readonly #leaks: LeakDetector;
  readonly #call: (record: (tracker: Tracker) => unknown, tracker: Tracker) => void;

  /** Undefined if no tracker has a use for the time. */
  readonly #clock: Clock | undefined;
  #closed = false;

  constructor(
    settings: PoolSettings,
    trackers: readonly Tracker[],
    isTimeout: (error: unknown) => boolean,
  ) {
    this.#trackers = trackers;
    this.#isTimeout = isTimeout;
    this.#leaks = new LeakDetector(settings);
    this.#call = userListener(
      `The tracker of the pool ${quote(settings.poolName)}`,
      (record, tracker) => record(tracker),
    );
    this.#clock = trackers.some(wantsDurations) ? settings.clock : undefined;
  }

  /** The caller of `entry` asks for a connection. The listener takes it, or the error. */
  asked(entry: Entry): SettlementListener {
    const askedAt = this.#tick();
    const site = this.#leaks.callerOf(entry);

    return (failed, outcome) => {
      if (this.#closed || (failed && !this.#isTimeout(outcome))) return;

      const now = this.#tick();
      this.#tell((tracker) => tracker.recordConnectionAcquiredNanos?.(now - askedAt));

      if (failed) this.#tell((tracker) => tracker.recordConnectionTimeout?.());
      else this.#loans.set(outcome, { lentAt: now, leak: this.#leaks.watch(site) });
    };
  }

  /** A connection is released or destroyed. One that is not on loan counts for nothing. */
  returned(connection: unknown): void {
    const loan = this.#loans.get(connection);
    if (!loan) return;

    this.#loans.delete(connection);
    const millis = this.#millisSince(loan.lentAt);
    this.#tell((tracker) => tracker.recordConnectionUsageMillis?.(millis));
    loan.leak?.returned();
  }

  /** The pool begins to open a connection. Call the result if it succeeds. */
  opening(): () => void {
    const begunAt = this.#tick();

    return () => {
      const millis = this.#millisSince(begunAt);
      this.#tell((tracker) => tracker.recordConnectionCreatedMillis?.(millis));
    };
  }

  close(): void {
    for (const { leak } of this.#loans.values()) leak?.cancel();
    this.#loans.clear();

    this.#tell((tracker) => tracker.close?.());
    this.#closed = true;
  }

  #tick(): number {
    return this.#clock?.getTick() ?? 0;
  }

  #millisSince(tick: number): number {
    return (this.#tick() - tick) / NANOS_PER_MILLI;
  }

  #tell(record: (tracker: Tracker) => unknown): void {
    if (this.#closed) return;
    for (const tracker of this.#trackers) this.#call(record, tracker);
  }
}
