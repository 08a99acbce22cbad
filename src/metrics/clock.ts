import { hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import { type Clock, programDate, systemTick } from '../base/time.js';
import {
  checkUnit,
  decimalProduct,
  NANOS_PER_MILLI,
  nanosIn,
  type ShortTimeUnit,
  type TimeUnit,
} from '../base/units.js';

export type { Clock };

/** The clock of everything that is given no other. */
export const systemClock: Clock = Object.freeze({
  getTick: systemTick,
  getTime: programDate,
});

/**
 * A clock for tests. It starts at 0 and moves only when told, for every thread that shares a
 * registry which uses it.
 *
 * @example
 * const clock = new ManualClock();
 * const meter = new Meter(clock);
 * meter.mark(50);
 * clock.advance(10, 'seconds');
 * meter.getMeanRate(); // 5
 */
export class ManualClock implements Clock {
  /** @internal Called after each advance. */
  readonly followers: (() => void)[] = [];

  #nanos = 0;

  advance(duration: number | bigint, unit: TimeUnit | ShortTimeUnit): void {
    const amount = typeof duration === 'bigint' ? Number(duration) : duration;
    if (!(Number.isFinite(amount) && amount >= 0)) {
      throw invalidOption('The amount to advance by', 'a finite number, 0 or more', amount);
    }

    const factor = nanosIn(checkUnit('The unit to advance by', unit));
    this.#nanos += Number.isInteger(amount) ? amount * factor : decimalProduct(amount, factor);
    for (const follower of this.followers) follower();
  }

  getTick(): number {
    return this.#nanos;
  }

  getTime(): number {
    return Math.floor(this.#nanos / NANOS_PER_MILLI);
  }
}

/** Ticks in the CPU time, user and system, of the whole process. */
export class CpuTimeClock implements Clock {
  /** @internal */
  readonly ticksInCpuTime = true;

  getTick(): number {
    const { user, system } = process.cpuUsage();
    return (user + system) * nanosIn('microseconds');
  }

  getTime(): number {
    return programDate();
  }
}

export function checkClock(clock: Clock): Clock {
  if (hasMethods(clock, 'getTick', 'getTime')) return clock;
  throw invalidOption('A clock', 'an object with getTick() and getTime()', clock);
}
