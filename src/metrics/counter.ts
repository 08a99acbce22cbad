import { checkBoolean, checkOptions } from '../base/checks.js';
import { mergeCount } from '../engine/merge.js';
import type { Series } from '../engine/series.js';
import { BaseMetric, isSeries } from './base-metric.js';
import { type ExemplarTags, keepExemplar } from './exemplars.js';
import { standaloneSeries } from './resolve-definition.js';

export interface CounterSettings {
  /** The counter only rises, and a fall is dropped. */
  readonly monotonic?: boolean;
}

/**
 * A total that any thread can raise and lower. Whole numbers are exact up to 2^53.
 * An amount that is not a finite number is dropped.
 *
 * @example
 * const active = metrics.counter('jobs.active');
 * active.inc();
 * active.dec();
 */
export class Counter extends BaseMetric {
  /** @internal */
  readonly series: Series;

  constructor(settings?: CounterSettings);
  /** @internal */
  constructor(series: Series);
  constructor(origin: CounterSettings | Series = {}) {
    super();
    if (isSeries(origin)) {
      this.series = origin;
    } else {
      const { monotonic = false } = checkOptions('a counter', origin, ['monotonic']);
      const definition = {
        kind: 'counter',
        monotonic: checkBoolean('monotonic', monotonic),
      } as const;
      this.series = standaloneSeries(definition);
    }
  }

  get kind(): 'counter' {
    return 'counter';
  }

  inc(n: number | bigint = 1, exemplar?: ExemplarTags): void {
    this.series.add(n);
    if (exemplar !== undefined) keepExemplar(this.series, n, exemplar);
  }

  dec(n: number | bigint = 1): void {
    this.series.add(typeof n === 'number' || typeof n === 'bigint' ? -n : n);
  }

  getCount(): number {
    return mergeCount(this.series);
  }
}
