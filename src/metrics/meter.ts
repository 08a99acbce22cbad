import type { Series } from '../engine/series.js';
import { processEngine } from '../engine/thread.js';
import { isSeries } from './base-metric.js';
import { type Clock, systemClock } from './clock.js';
import { type ExemplarTags, keepExemplar } from './exemplars.js';
import { Metered } from './metered.js';
import { standaloneSeries } from './resolve-definition.js';
import { referTo } from './shared-clock.js';

/**
 * Counts events and tells their rate. A mark that is negative or not a finite number is dropped.
 *
 * @example
 * const requests = metrics.meter('requests');
 * requests.mark();
 * requests.getOneMinuteRate();
 */
export class Meter extends Metered {
  /** @internal */
  readonly series: Series;

  constructor(clock?: Clock);
  /** @internal */
  constructor(series: Series);
  constructor(origin: Clock | Series = systemClock) {
    super();
    this.series = isSeries(origin)
      ? origin
      : standaloneSeries({ kind: 'meter', clock: referTo(processEngine, origin) });
  }

  get kind(): 'meter' {
    return 'meter';
  }

  mark(n: number | bigint = 1, exemplar?: ExemplarTags): void {
    this.series.add(n);
    if (exemplar !== undefined) keepExemplar(this.series, n, exemplar);
  }
}
