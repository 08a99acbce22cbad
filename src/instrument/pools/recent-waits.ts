import { NANOS_PER_MILLI } from '../../base/units.js';
import type { Clock } from '../../metrics/clock.js';
import { SketchReservoir } from '../../metrics/reservoirs/sketch.js';
import { Timer } from '../../metrics/timer.js';
import { MetricsTracker } from './tracker.js';

const WINDOW_MILLIS = 60_000;

/**
 * What the health checks judge. It is kept apart from the pool's metrics, which may be a user's
 * tracker, hold the pools of other threads, or have a reservoir that never forgets.
 */
export class RecentWaits extends MetricsTracker {
  readonly #clock: Clock;
  readonly #waits: Timer;
  #lastTimeout = -Infinity;

  constructor(clock: Clock) {
    super();
    this.#clock = clock;
    this.#waits = new Timer(new SketchReservoir({ window: WINDOW_MILLIS, clock }), clock);
  }

  override recordConnectionAcquiredNanos(nanos: number): void {
    this.#waits.update(nanos, 'nanoseconds');
  }

  override recordConnectionTimeout(): void {
    this.#lastTimeout = this.#clock.getTick();
  }

  /** Cut to whole milliseconds, as HikariCP does. 0 if nobody has waited. */
  quantileMillis(quantile: number): number {
    return Math.floor(this.#waits.getSnapshot().getValue(quantile) / NANOS_PER_MILLI);
  }

  hasTimeout(): boolean {
    return this.#clock.getTick() - this.#lastTimeout <= WINDOW_MILLIS * NANOS_PER_MILLI;
  }
}
