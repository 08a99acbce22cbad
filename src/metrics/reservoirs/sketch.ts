import { checkOptions } from '../../base/checks.js';
import { type Duration, durationNanos } from '../../base/units.js';
import type { Clock } from '../clock.js';
import { SharedReservoir } from './reservoir.js';

export interface SketchOptions {
  /** Two minutes by default. `Infinity` keeps everything. */
  readonly window?: Duration;
  readonly clock?: Clock;
}

/**
 * The default reservoir. It counts every value in exponential buckets, so each quantile is within 1%
 * of the truth. It holds all of the last `window`, and nothing older than one and a half.
 *
 * @example
 * metrics.timer('bench.run', { reservoir: new SketchReservoir({ window: Infinity }) });
 */
export class SketchReservoir extends SharedReservoir {
  constructor(options: SketchOptions = {}) {
    const { window = '2m', clock } = checkOptions('a sketch', options, ['window', 'clock']);

    super(
      window === Infinity
        ? { type: 'sketch' }
        : { type: 'sketch', windowNanos: durationNanos("A sketch's window", window) },
      clock,
    );
  }
}
