// Dropwizard's four samplers. Merged from several threads, each holds what it would have held if one
// thread had recorded everything.

import { checkInteger } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { type Duration, durationNanos } from '../../base/units.js';
import type { Clock } from '../clock.js';
import { SharedReservoir } from './reservoir.js';

/** Enough for 99.9% confidence with a 5% margin, if the values are normally distributed. */
const DEFAULT_SIZE = 1028;

/** Per second. It weights a sample towards the last five minutes. */
const DEFAULT_ALPHA = 0.015;

const LARGEST_SIZE = 2 ** 20;
const TIME_WINDOW_CAP = 2 ** 17;

function checkSize(size: number): number {
  return checkInteger("A reservoir's size", size, 1, LARGEST_SIZE);
}

/** A uniform sample of a histogram's whole life. */
export class UniformReservoir extends SharedReservoir {
  constructor(size = DEFAULT_SIZE) {
    super({ type: 'uniform', size: checkSize(size) });
  }
}

/**
 * A forward-decay sample, in which a value's weight falls by a factor of e every `1 / alpha` seconds.
 * A value leaves after 13.5 such falls, which is 15 minutes by default.
 */
export class ExponentiallyDecayingReservoir extends SharedReservoir {
  constructor(size = DEFAULT_SIZE, alpha = DEFAULT_ALPHA, clock?: Clock) {
    if (!(Number.isFinite(alpha) && alpha >= 0 && alpha <= 1000)) {
      throw invalidOption("A decaying reservoir's alpha", 'a number from 0 to 1000', alpha);
    }
    super({ type: 'decaying', size: checkSize(size), alpha }, clock);
  }
}

/** The last `size` values. Threads agree on their order through one atomic addition a record. */
export class SlidingWindowReservoir extends SharedReservoir {
  constructor(size: number) {
    super({ type: 'sliding-window', size: checkSize(size) });
  }
}

/** The values of the last `window`, up to the newest 131,072. It reads the clock for each. */
export class SlidingTimeWindowReservoir extends SharedReservoir {
  constructor(window: Duration, clock?: Clock) {
    const windowNanos = durationNanos("A reservoir's window", window);
    super({ type: 'sliding-time-window', size: TIME_WINDOW_CAP, windowNanos }, clock);
  }
}
