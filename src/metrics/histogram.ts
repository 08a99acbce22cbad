import { isFloat64Array, isTypedArray } from 'node:util/types';
import { quote } from '../base/errors.js';
import type { FastPath } from '../engine/kernel.js';
import { mergeCount, mergeSum } from '../engine/merge.js';
import { fastPathFor, hasCustomReservoir } from '../engine/resolved-definition.js';
import type { Series } from '../engine/series.js';
import { BaseMetric, isSeries } from './base-metric.js';
import { type ExemplarTags, keepExemplar } from './exemplars.js';
import { feedOwnReservoir, sampledSeries } from './reservoirs/binding.js';
import type { Reservoir } from './reservoirs/reservoir.js';
import { readSnapshot } from './snapshots/read.js';
import type { Snapshot } from './snapshots/snapshot.js';

/**
 * The distribution of some values. A value that is not a finite number is dropped.
 *
 * @example
 * const sizes = metrics.histogram('response.bytes');
 * sizes.update(body.length);
 * sizes.getSnapshot().get99thPercentile();
 */
export class Histogram extends BaseMetric {
  /** @internal */
  readonly series: Series;

  readonly #custom: boolean;
  readonly #fastPath: FastPath | undefined;

  constructor(reservoir?: Reservoir);
  /** @internal */
  constructor(series: Series);
  constructor(origin?: Reservoir | Series) {
    super();
    this.series = isSeries(origin) ? origin : sampledSeries('histogram', origin);
    this.#custom = hasCustomReservoir(this.series.resolved);
    this.#fastPath = fastPathFor(this.series.resolved);
  }

  get kind(): 'histogram' {
    return 'histogram';
  }

  update(value: number | bigint, exemplar?: ExemplarTags): void {
    const fastPath = exemplar === undefined ? this.#fastPath : undefined;
    if (fastPath !== undefined && this.series.updateFast(fastPath, value)) return;

    this.series.update(value);
    if (exemplar !== undefined) keepExemplar(this.series, value, exemplar);
    if (this.#custom) feedOwnReservoir(this.series, value);
  }

  /** Records a batch, at less cost than one call a value. */
  updateMany(
    values: Float64Array | BigInt64Array | BigUint64Array | readonly (number | bigint)[],
  ): void {
    if (isFloat64Array(values) && !this.#custom) {
      this.series.updateMany(values);
    } else if (Array.isArray(values) || isTypedArray(values)) {
      for (const value of values as Iterable<number | bigint>) this.update(value);
    } else {
      this.series.drop(`updateMany() takes an array of numbers, not ${quote(values)}`);
    }
  }

  /** Over the histogram's whole life. */
  getCount(): number {
    return mergeCount(this.series);
  }

  /** Over the histogram's whole life. */
  getSum(): number {
    return mergeSum(this.series);
  }

  /** What the reservoir holds now. */
  getSnapshot(): Snapshot {
    return readSnapshot(this.series);
  }
}
