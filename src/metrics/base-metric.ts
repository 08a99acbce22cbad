import type { MetricKind } from '../engine/definition.js';
import { mergeDropped } from '../engine/merge.js';
import { Series } from '../engine/series.js';

/** A registry passes the series as a constructor's first argument, which the public types hide. */
export function isSeries(argument: unknown): argument is Series {
  return argument instanceof Series;
}

/** What the five kinds of metric have in common. */
export abstract class BaseMetric implements Disposable {
  abstract readonly kind: MetricKind;

  /** @internal */
  abstract readonly series: Series;

  /** How many values this metric has refused, in all threads. */
  getDroppedCount(): number {
    return mergeDropped(this.series);
  }

  /**
   * Frees the memory of a metric that was made with `new`, which then reads as empty and ignores
   * records. A metric that a registry has a name for lives on until it is removed there.
   */
  [Symbol.dispose](): void {
    this.series.resolved.release?.();
  }
}
