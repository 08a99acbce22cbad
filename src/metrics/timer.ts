import { checkFunction } from '../base/checks.js';
import { quote } from '../base/errors.js';
import { systemTick } from '../base/time.js';
import {
  type Duration,
  durationNanos,
  nanosIn,
  refuseUnit,
  type ShortTimeUnit,
  type TimeUnit,
} from '../base/units.js';
import { mergeSum } from '../engine/merge.js';
import { hasCustomReservoir, runsOnLease } from '../engine/resolved-definition.js';
import { asNumber, type Series } from '../engine/series.js';
import { isSeries } from './base-metric.js';
import type { Clock } from './clock.js';
import { type ExemplarTags, keepExemplar } from './exemplars.js';
import { Metered } from './metered.js';
import { recordOmitted } from './omission.js';
import { feedOwnReservoir, sampledSeries } from './reservoirs/binding.js';
import type { Reservoir } from './reservoirs/reservoir.js';
import { started, untilSettled } from './settlement.js';
import { readSnapshot } from './snapshots/read.js';
import type { Snapshot } from './snapshots/snapshot.js';

/** One measurement in flight. */
export interface TimerContext extends Disposable {
  /** Records the time since the start, the first time it is called, and returns it in nanoseconds. */
  stop(exemplar?: ExemplarTags): number;
}

class Stopwatch implements TimerContext {
  /** Until it is stopped. */
  #timer: Timer | undefined;
  /** The start, and once stopped the duration. Begun as a number, so V8 boxes it only once. */
  #nanos = NaN;

  constructor(timer: Timer, start: number) {
    this.#timer = timer;
    this.#nanos = start;
  }

  stop(exemplar?: ExemplarTags): number {
    if (this.#timer !== undefined) {
      this.#nanos = this.#timer.recordSince(this.#nanos, exemplar);
      this.#timer = undefined;
    }
    return this.#nanos;
  }

  [Symbol.dispose](): void {
    this.stop();
  }
}

/**
 * A histogram of durations in nanoseconds, and a meter of how often they occur.
 * A duration that is negative or not a finite number is dropped.
 *
 * @example
 * const queries = metrics.timer('db.query');
 * const rows = await queries.time(() => db.query(sql));
 */
export class Timer extends Metered {
  /** @internal */
  readonly series: Series;

  readonly #onSystemClock: boolean;
  /** It has a reservoir of the user's own, or an expected interval. */
  #isUnusual: boolean;
  #expectedNanos = Infinity;

  constructor(reservoir?: Reservoir, clock?: Clock);
  /** @internal */
  constructor(series: Series);
  constructor(origin?: Reservoir | Series, clock?: Clock) {
    super();
    this.series = isSeries(origin) ? origin : sampledSeries('timer', origin, clock);
    this.#isUnusual = hasCustomReservoir(this.series.resolved);
    this.#onSystemClock = runsOnLease(this.series.resolved);
  }

  get kind(): 'timer' {
    return 'timer';
  }

  /** Records a duration, rounded to a nanosecond. */
  update(duration: number | bigint, unit: TimeUnit | ShortTimeUnit, exemplar?: ExemplarTags): void {
    const amount = asNumber(duration);
    const factor = nanosIn(unit);

    if (Number.isNaN(factor)) this.series.drop(`${quote(unit)} is not a unit of time`);
    else if (typeof amount !== 'number' || amount < 0) this.series.refuse(amount);
    else this.#record(Math.round(amount * factor), Infinity, exemplar);
  }

  /** Starts a measurement, which `stop()` or the end of a `using` block records. */
  time(): TimerContext;
  /** Times a function until its promise settles, fulfilled or not. */
  time<T>(fn: () => PromiseLike<T>): Promise<T>;
  /** Times a function until it returns or throws. */
  time<T>(fn: () => T): T;
  time(fn?: () => unknown): unknown {
    return fn === undefined ? new Stopwatch(this, this.tick()) : this.#timeCall(fn);
  }

  /**
   * This timer, corrected for coordinated omission. A duration longer than `interval` held up the
   * calls that were due meanwhile, so it is recorded with the waits that those would have had.
   *
   * @example
   * metrics.timer('rtt').withExpectedInterval('10ms').update(35, 'milliseconds'); // 35, 25 and 15
   */
  withExpectedInterval(interval: Duration): Timer;
  withExpectedInterval(interval: Duration, unit?: unknown): Timer {
    refuseUnit('withExpectedInterval()', unit);

    const corrected = new Timer(this.series);
    corrected.#expectedNanos = durationNanos('The expected interval', interval);
    corrected.#isUnusual = true;
    return corrected;
  }

  /** Nanoseconds, over the timer's whole life. */
  getSum(): number {
    return mergeSum(this.series);
  }

  /** What the reservoir holds now, in nanoseconds. */
  getSnapshot(): Snapshot {
    return readSnapshot(this.series);
  }

  override [Symbol.dispose](): void {
    // What `withExpectedInterval` returned only borrows the series.
    if (this.#expectedNanos === Infinity) super[Symbol.dispose]();
  }

  /** @internal */
  tick(): number {
    return this.#onSystemClock ? systemTick() : this.series.resolved.clock.getTick();
  }

  /** @internal Records and returns the nanoseconds since a tick. */
  recordSince(start: number, exemplar?: ExemplarTags): number {
    const now = this.tick();
    this.#record(now - start, this.#onSystemClock ? now : Infinity, exemplar);
    return now - start;
  }

  #timeCall(fn: () => unknown): unknown {
    checkFunction('What time() measures', fn);
    const start = this.tick();
    return untilSettled(
      () => started(fn()),
      () => this.recordSince(start),
    );
  }

  #record(nanos: number, now: number, exemplar: ExemplarTags | undefined): void {
    this.series.update(nanos, now);
    if (exemplar !== undefined || this.#isUnusual) this.#recordTheRest(nanos, exemplar);
  }

  /** Kept apart, so that V8 has room to inline more of the usual measurement. */
  #recordTheRest(nanos: number, exemplar: ExemplarTags | undefined): void {
    if (exemplar !== undefined) keepExemplar(this.series, nanos, exemplar);
    if (nanos > this.#expectedNanos) recordOmitted(this.series, nanos, this.#expectedNanos);
    if (hasCustomReservoir(this.series.resolved)) feedOwnReservoir(this.series, nanos);
  }
}
