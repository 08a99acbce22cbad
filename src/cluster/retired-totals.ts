// What remains of a dead process or a removed series. Totals stay for good, and a reservoir for as
// long as its window. Gauges, rates and counters of what is in flight go at once.

import type { Columns } from '../snapshot/columns.js';
import { withoutRates, withEmptyReservoirs } from '../snapshot/merge/totals.js';
import { FOREVER, type ProcessFile, type RetiredFile, type Traits } from './protocol.js';

export interface RetiredTotals {
  /** The tick at which the reservoirs empty. */
  readonly until: number;
  readonly columns: readonly Columns[];
}

/** Ends are rounded up to a part of the window, so that any number of deaths share a few of them. */
const ENDS_PER_WINDOW = 2;

function endOfWindow(tick: number, windowNanos: number | undefined): number {
  if (windowNanos === undefined) return FOREVER;

  const step = windowNanos / ENDS_PER_WINDOW;
  return Math.ceil((tick + windowNanos) / step) * step;
}

/** One entry for each end, with the columns in the order that they came in. */
export function groupByEnd(all: readonly RetiredTotals[]): RetiredTotals[] {
  const byEnd = new Map<number, Columns[]>();
  for (const { until, columns } of all) {
    const group = byEnd.get(until) ?? [];
    for (const one of columns) group.push(one);
    byEnd.set(until, group);
  }
  return Array.from(byEnd, ([until, columns]) => ({ until, columns }));
}

/** What stays of series that were last read at `tick`. */
export function retiredTotalsOf(
  series: readonly Columns[],
  traits: ReadonlyMap<string, Traits>,
  tick: number,
): RetiredTotals[] {
  return groupByEnd(
    series.flatMap((columns) => {
      const { key, definition } = columns.seriesList;
      const { inFlight, windowNanos } = traits.get(key) ?? {};
      if (definition.kind === 'gauge' || inFlight) return [];

      return { until: endOfWindow(tick, windowNanos), columns: [withoutRates(columns)] };
    }),
  );
}

export function retiredTotalsOfProcess({ sections, notes, stamp }: ProcessFile): RetiredTotals[] {
  return retiredTotalsOf(sections[0]!, new Map(notes.traits), stamp.tick);
}

/** What a process's removed series have left, besides those that are folded. */
export function removalsAfter(folded: number, { sections, notes }: ProcessFile): RetiredTotals[] {
  return notes.removals.flatMap(({ serial, until }, at) =>
    serial > folded ? { until, columns: sections[at + 1]! } : [],
  );
}

export function retiredTotalsIn(retired: RetiredFile | undefined): RetiredTotals[] {
  return retired?.notes.map((until, at) => ({ until, columns: retired.sections[at]! })) ?? [];
}

/** With empty reservoirs, if their time has come. */
export function aged(totals: RetiredTotals, now: number): RetiredTotals {
  if (totals.until > now) return totals;
  return { until: FOREVER, columns: totals.columns.map(withEmptyReservoirs) };
}
