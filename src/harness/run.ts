import { checkOptions, hasMethods } from '../base/checks.js';
import { describeError, invalidOption, warnOnce } from '../base/errors.js';
import { runAtOnce, runInSlices, type Steps } from '../base/steps.js';
import { type Cancel, type Clock, every } from '../base/time.js';
import { delayMillis, type Duration, NANOS_PER_MILLI, NANOS_PER_SECOND } from '../base/units.js';
import { BorrowedPool } from '../engine/number-pool.js';
import { metrics } from '../registry/registry.js';
import type { Needs } from '../snapshot/capture.js';
import type { MetricFilter } from '../snapshot/filter.js';
import { RegistrySnapshot, snapshotOf, type Snapshotter } from '../snapshot/snapshot.js';
import { RunResult } from './result.js';
import { RunTotals } from './run-totals.js';
import { Timeline } from './timeline.js';

export interface RunOptions {
  /** The length of the timeline's intervals. One second by default. */
  readonly interval?: Duration;
}

/** Of a registry that has a `ManualClock`. */
interface FollowedClock extends Clock {
  readonly followers?: (() => void)[];
}

/** A sketch's window is read only for its exact extremes. */
const NEEDS: Needs = {
  rates: false,
  distributions: ({ reservoir }) => reservoir?.type === 'sketch',
  lifetimeBuckets: true,
};

const WITHOUT_WINDOWS: Needs = { ...NEEDS, distributions: () => false };

/** Reading the windows doubles the kernel's work, and a default one holds two minutes. */
const WINDOW_PERIOD_NANOS = 30 * NANOS_PER_SECOND;

/** A gauge runs the program's own code, and only its last value is kept. */
const NO_GAUGES: MetricFilter = (_, kind) => kind !== 'gauge';

/** A measurement in progress. It does not hold the process open. */
export class Run {
  readonly #registry: Snapshotter;
  readonly #startTick: number;
  readonly #startTime: number;
  readonly #totals: RunTotals;
  readonly #timeline: Timeline;
  readonly #cancel: Cancel;

  /** The reading that is in flight, between whose slices the event loop turns. */
  #reading: Steps<void> | undefined;
  #windowsDueAt = WINDOW_PERIOD_NANOS;
  #result: RunResult | undefined;

  /** @internal */
  constructor(registry: Snapshotter & { readonly clock?: FollowedClock }, intervalMillis: number) {
    const start = runAtOnce(snapshotOf(registry, NEEDS, NO_GAUGES));
    const intervalNanos = intervalMillis * NANOS_PER_MILLI;

    this.#registry = registry;
    this.#startTick = start.data.tick;
    this.#startTime = start.time;
    this.#totals = new RunTotals(start);
    this.#timeline = new Timeline(intervalNanos / 2);

    this.#cancel = registry.clock?.followers
      ? this.#follow(registry.clock, intervalNanos)
      : every(intervalMillis, () => void runInSlices((this.#reading ??= this.#endInterval())));
  }

  /** Ends the run. Calling it again gives the same result. */
  stop(): RunResult {
    if (this.#result) return this.#result;

    this.#cancel();
    if (this.#reading) runAtOnce(this.#reading);
    const last = runAtOnce(this.#read(NEEDS));
    this.#timeline.finish();

    const columns = this.#totals.columns(last, this.#timeline.end / NANOS_PER_SECOND);
    const snapshot = new RegistrySnapshot({ ...last.data, columns });
    return (this.#result = new RunResult(snapshot, this.#timeline, this.#startTime));
  }

  /** Ends an interval whenever a manual clock has advanced far enough. */
  #follow(clock: FollowedClock, intervalNanos: number): Cancel {
    const followers = clock.followers!;
    const onAdvance = (): void => {
      const elapsed = clock.getTick() - this.#startTick - this.#timeline.end;
      if (elapsed >= intervalNanos) runAtOnce(this.#endInterval());
    };

    followers.push(onAdvance);
    return () => {
      if (followers.includes(onAdvance)) followers.splice(followers.indexOf(onAdvance), 1);
    };
  }

  *#read(needs: Needs, filter?: MetricFilter): Steps<RegistrySnapshot> {
    const snapshot = yield* snapshotOf(this.#registry, needs, filter);
    const changes = yield* this.#totals.update(snapshot);
    yield* this.#timeline.append(snapshot.data.tick - this.#startTick, changes);
    return snapshot;
  }

  /** If the registry cannot be read, the interval goes on until it can. */
  *#endInterval(): Steps<void> {
    const pool = new BorrowedPool();
    const withWindows = this.#timeline.end >= this.#windowsDueAt;
    if (withWindows) this.#windowsDueAt = this.#timeline.end + WINDOW_PERIOD_NANOS;

    try {
      yield* this.#read({ ...(withWindows ? NEEDS : WITHOUT_WINDOWS), pool }, NO_GAUGES);
    } catch (error) {
      const problem = `A run could not read its registry: ${describeError(error)}`;
      warnOnce(this, 'SHARDMETER_RUN_READ_FAILED', problem);
    } finally {
      pool.giveBack();
      this.#reading = undefined;
    }
  }
}

/**
 * Measures from now until `stop()`, in every thread. What was recorded before is left out.
 *
 * @example
 * const run = startRun(metrics);
 * await sendRequests();
 * console.log(run.stop().toTable());
 */
export function startRun(registry: Snapshotter = metrics, options: RunOptions = {}): Run {
  if (!hasMethods(registry, 'snapshot')) {
    throw invalidOption('The first argument of startRun', 'a registry', registry);
  }

  const { interval = '1s' } = checkOptions('startRun', options, ['interval']);
  return new Run(registry, delayMillis('interval', interval));
}
