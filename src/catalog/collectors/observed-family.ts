// Counters and gauges whose values a collector states, all at once, each time that they are read.

import { isPromise } from 'node:util/types';
import type { MetricDefinition } from '../../engine/definition.js';
import { Hold } from '../../engine/hold.js';
import type { Catalog } from '../catalog.js';
import { type OpenFamilyOptions, OpenSeries, type OpenTags } from '../open-family.js';
import type { FamilyEntry } from '../series/family-entry.js';
import { Collector } from './collector.js';
import { attachCollector } from './publishing.js';

/** A gauge's value, a counter's total, or a histogram's count, sum and the count of each bucket. */
type Observed = number | readonly number[];

/** States this thread's part of a series. */
export type Observe = (family: ObservedFamily, tags: OpenTags, value: Observed) => void;

class ObservedSeries extends Hold {
  tagKey = '';
  /** The run that last stated its value. */
  run: object | undefined;
}

/** By tag key. A thread holds a series once, so all of its objects for a family use one map. */
const heldSeries = new WeakMap<FamilyEntry, Map<string, ObservedSeries>>();

export class ObservedFamily extends OpenSeries<ObservedSeries> {
  /** For totals that start from 0 if they come back. */
  withdrawsTotals = false;

  get #held(): Map<string, ObservedSeries> {
    const held = heldSeries.get(this.entry) ?? new Map<string, ObservedSeries>();
    heldSeries.set(this.entry, held);
    return held;
  }

  /** The overflow series of a sum gets the sum of all that one run sends to it. */
  set(values: ReadonlyMap<OpenTags, Observed>, run: object): ObservedSeries[] {
    const { kind, merge } = this.entry.definition;
    const stated = new Map<ObservedSeries, Observed>();

    for (const [tags, value] of values) {
      const own = this.seriesFor(tags, this.pairsOf(tags));
      const series = typeof own === 'string' ? this.overflowSeries(own) : own;
      if (!series) continue;

      const earlier =
        series !== own && (kind === 'counter' || merge === 'sum') && stated.get(series);
      stated.set(series, typeof earlier === 'number' ? earlier + (value as number) : value);
    }

    for (const [series, value] of stated) {
      series.run = run;
      if (!series.isLive) continue;
      if (typeof value === 'object') series.setTotals(value);
      else if (kind === 'gauge') series.set(value);
      else if (series.accepts(value)) series.setTotals([value]);
      else series.refuse(value);
    }
    return [...stated.keys()];
  }

  /**
   * Lets go of the series that no run has stated since this one. A total that only rises stays: if it
   * came back, a reader that had kept its last value would count it twice.
   */
  withdraw(stated: readonly ObservedSeries[], run: object): void {
    if (this.entry.definition.monotonic && !this.withdrawsTotals) return;

    for (const series of stated) {
      if (series.run !== run) continue;
      if (this.#held.get(series.tagKey) === series) this.#held.delete(series.tagKey);
      series.release();
    }
  }

  protected obtain(
    tagKey: string,
    limit: number | undefined,
  ): ObservedSeries | 'full' | 'parent-gone' | 'no-memory' {
    const known = this.#held.get(tagKey);
    if (known?.isLive) return known;

    const { resolved } = this.entry;
    const series = this.entry.hold(tagKey, (entry) => new ObservedSeries(resolved, entry), {
      limit,
      transient: true,
    });
    if (typeof series === 'string') return series;

    series.tagKey = tagKey;
    this.#held.set(tagKey, series);
    return series;
  }
}

/** Throws if the key has a conflicting definition. */
export function observedFamily(
  catalog: Catalog,
  key: string,
  definition: MetricDefinition,
  options: OpenFamilyOptions = {},
): ObservedFamily {
  return new ObservedFamily(catalog, key, { ...definition, lifetime: 'held' }, options);
}

/**
 * Runs `callback` before each reading of the catalog. What it observes takes effect when it has ended,
 * also by throwing, so that no reader sees half a run. Returns a function that stops it.
 */
export function addCollector(
  catalog: Catalog,
  label: string,
  callback: (observe: Observe) => unknown,
): () => void {
  let withdrawLast = (): void => undefined;

  const apply = (run: Map<ObservedFamily, Map<OpenTags, Observed>>): void => {
    if (!catalog.collectors.has(collector)) return;

    const stated = Array.from(
      run,
      ([family, values]) => [family, family.set(values, run)] as const,
    );
    withdrawLast();
    withdrawLast = () => stated.forEach(([family, series]) => family.withdraw(series, run));
  };

  const collector: Collector = new Collector(label, () => {
    const run = new Map<ObservedFamily, Map<OpenTags, Observed>>();
    let result: unknown;
    try {
      // The tags are copied, since a callback may fill one object again and again.
      result = callback((family, tags, value) => {
        run.set(family, (run.get(family) ?? new Map<OpenTags, Observed>()).set({ ...tags }, value));
      });
      return isPromise(result) ? result.finally(() => apply(run)) : undefined;
    } finally {
      if (!isPromise(result)) apply(run);
    }
  });

  attachCollector(catalog, collector);
  return () => {
    catalog.collectors.delete(collector);
    withdrawLast();
  };
}
