// Every series that a run has seen, and the snapshot of the whole run that they make.

import { stepDone, type Steps } from '../base/steps.js';
import { familyId } from '../catalog/definitions/reconcile.js';
import { compareText } from '../names/tags.js';
import { type Activity, isIdle } from '../snapshot/activity.js';
import { hasDistribution, hasRates } from '../snapshot/codec/outline.js';
import { type Columns, columnsOf } from '../snapshot/columns.js';
import type { RegistrySnapshot } from '../snapshot/snapshot.js';
import { SeriesTotal } from './series-total.js';

function isGauge({ seriesList }: Columns): boolean {
  return seriesList.definition.kind === 'gauge';
}

function columnsOver(family: readonly SeriesTotal[], seconds: number): Columns {
  const rows = family.toSorted((a, b) => compareText(a.tagKey, b.tagKey));
  const totals = rows.map(({ total }) => total);
  const { key, definition } = rows[0]!;

  const rates = totals.map(({ count }) => {
    const rate = seconds > 0 ? count / seconds : 0;
    return { mean: rate, m1: rate, m5: rate, m15: rate };
  });

  return columnsOf(
    { key, definition, tagKeys: rows.map(({ tagKey }) => tagKey) },
    {
      counts: totals.map(({ count }) => count),
      exemplars: totals.map(() => []),
      ...(hasRates(definition.kind) && { rates }),
      ...(definition.buckets && { buckets: totals.map(({ buckets }) => buckets) }),
      ...(hasDistribution(definition.kind) && {
        sums: totals.map(({ sum }) => sum),
        lifetimeBuckets: totals.map(({ pairs }) => pairs),
        distributions: rows.map(({ distribution }) => distribution),
      }),
    },
  );
}

export class RunTotals {
  /** By family, and then by tag key. */
  readonly #families = new Map<string, Map<string, SeriesTotal>>();

  constructor(start: RegistrySnapshot) {
    for (const [series, columns, row] of this.#rowsOf(start)) series.begin(columns, row);
  }

  /** Gives what was recorded since the last snapshot, for each series that recorded anything. */
  *update(snapshot: RegistrySnapshot): Steps<Map<SeriesTotal, Activity>> {
    const changes = new Map<SeriesTotal, Activity>();

    for (const [series, columns, row] of this.#rowsOf(snapshot)) {
      const change = series.update(columns, row);
      if (!isIdle(change)) changes.set(series, change);
      if (stepDone()) yield;
    }
    return changes;
  }

  /** Gauges have no total, so they are those of the last snapshot. */
  columns(last: RegistrySnapshot, seconds: number): Columns[] {
    const totals = Array.from(this.#families.values(), (family) =>
      columnsOver([...family.values()], seconds),
    );
    return [...totals, ...last.columns.filter(isGauge)].sort((a, b) =>
      compareText(a.seriesList.key, b.seriesList.key),
    );
  }

  *#rowsOf(snapshot: RegistrySnapshot): Generator<[SeriesTotal, Columns, row: number]> {
    for (const columns of snapshot.columns) {
      if (isGauge(columns)) continue;

      const { key, definition, tagKeys } = columns.seriesList;
      const id = familyId(key, definition);
      const family = this.#families.get(id) ?? new Map<string, SeriesTotal>();
      this.#families.set(id, family);

      for (const [row, tagKey] of tagKeys.entries()) {
        if (!family.has(tagKey)) family.set(tagKey, new SeriesTotal(columns, row));
        yield [family.get(tagKey)!, columns, row];
      }
    }
  }
}
