import { MetricsError } from '../base/errors.js';
import type { AccumulatorOperation } from '../engine/definition.js';
import { asNumber, type Series } from '../engine/series.js';
import { Gauge } from './gauge.js';

export const ACCUMULATOR_OPERATIONS: readonly AccumulatorOperation[] = ['max', 'min', 'sum'];

/**
 * The greatest, the least or the sum of the values since a `SnapshotService` last took a snapshot.
 * Nothing else resets it. It is reported as a gauge, and without values a sum is 0 and the others null.
 *
 * @example
 * const deepest = metrics.accumulator('queue.depth.max', 'max');
 * deepest.update(queue.length);
 */
export class Accumulator extends Gauge<number | null> {
  /** @internal Only a registry makes one. */
  constructor(series: Series) {
    super(series);
  }

  /** A value that is not a finite number is dropped. */
  update(value: number | bigint): void {
    const amount = asNumber(value);
    if (Number.isFinite(amount)) this.series.accumulate(amount);
    else this.series.refuse(amount);
  }

  /** The same as `update`. */
  override setValue(value: number | bigint): void {
    this.update(value);
  }

  /** @internal */
  override follow(): void {
    throw new MetricsError(
      'SHARDMETER_CONFLICT',
      `${this.series.resolved.label} is already an accumulator, so it cannot be a function's gauge`,
    );
  }
}
