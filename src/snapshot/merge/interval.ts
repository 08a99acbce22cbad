// What happened between two snapshots, worked out from totals so that nothing has to be reset.

import { MetricsError } from '../../base/errors.js';
import { NANOS_PER_SECOND } from '../../base/units.js';
import { familyId } from '../../catalog/definitions/reconcile.js';
import { matchRows } from '../../catalog/series/series-list.js';
import type { Rates } from '../../engine/merge.js';
import { sketchScale } from '../../metrics/resolve-definition.js';
import { subtractPairs } from '../../metrics/snapshots/arithmetic.js';
import { EMPTY_SNAPSHOT } from '../../metrics/snapshots/read.js';
import { SketchSnapshot } from '../../metrics/snapshots/sketch-snapshot.js';
import { type Columns, columnsOf, type SnapshotData } from '../columns.js';
import type { Column } from '../packed-column.js';

/** For each later row, the earlier row of the same series. A series made since has none. */
export function earlierRows(later: Columns, earlier: Columns | undefined): (number | undefined)[] {
  const { definition, tagKeys } = later.seriesList;
  const rows = new Array<number | undefined>(tagKeys.length).fill(undefined);
  if (!earlier) return rows;

  const hasSameRows = earlier.seriesList === later.seriesList;
  const matches = hasSameRows ? undefined : matchRows(earlier.seriesList.tagKeys, tagKeys);
  const haveIds = later.seriesIds.length > 0 && earlier.seriesIds.length > 0;
  const onlyRises =
    definition.kind === 'counter' ? definition.monotonic : definition.kind !== 'gauge';

  for (let row = 0; row < rows.length; row++) {
    const before = matches ? matches[row]! : row;
    if (before < 0) continue;

    const wasReplaced = haveIds && later.seriesIds[row] !== earlier.seriesIds[before];
    const fell = onlyRises && later.counts[row]! < earlier.counts[before]!;
    if (!wasReplaced && !fell) rows[row] = before;
  }
  return rows;
}

function subtract(later: Columns, earlier: Columns | undefined, span: Span): Columns {
  const { seriesList } = later;
  if (seriesList.definition.kind === 'gauge') return later;

  const rows = earlierRows(later, earlier);
  const less = <T>(now: Column<T>, before: Column<T> = [], minus: (a: T, b: T) => T): T[] =>
    now.map((value, row) =>
      rows[row] === undefined ? value : minus(value, before.at(rows[row])!),
    );

  const counts = less(later.counts, earlier?.counts, (a, b) => a - b);
  const sums = less(later.sums, earlier?.sums, (a, b) => a - b);
  const buckets = less(later.buckets, earlier?.buckets, (a, b) => a.map((n, at) => n - b[at]!));
  const lifetimeBuckets = less(later.lifetimeBuckets, earlier?.lifetimeBuckets, (a, b) =>
    a && b ? subtractPairs(a, b) : a,
  );

  const rates = later.rates.map((_, row): Rates => {
    const rate = span.seconds > 0 ? counts[row]! / span.seconds : 0;
    return { mean: rate, m1: rate, m5: rate, m15: rate };
  });

  // A sample cannot tell which of its values are new.
  const scale = sketchScale(seriesList.definition.kind);
  const distributions = lifetimeBuckets.map((pairs, row) =>
    pairs ? new SketchSnapshot(pairs, scale, { mean: sums[row]! / counts[row]! }) : EMPTY_SNAPSHOT,
  );

  const exemplars = later.exemplars.map((all) => all.filter(({ time }) => time >= span.startTime));
  return columnsOf(seriesList, {
    counts,
    sums,
    rates,
    buckets,
    distributions,
    lifetimeBuckets,
    exemplars,
  });
}

interface Span {
  readonly seconds: number;
  readonly startTime: number;
}

export function interval(later: SnapshotData, earlier: SnapshotData): SnapshotData {
  const span = { seconds: (later.tick - earlier.tick) / NANOS_PER_SECOND, startTime: earlier.time };
  if (span.seconds < 0) {
    throw new MetricsError(
      'SHARDMETER_INVALID_SNAPSHOT',
      'since() was given a later snapshot than its own. Write later.since(earlier).',
    );
  }

  const idOf = ({ seriesList }: Columns): string => familyId(seriesList.key, seriesList.definition);
  const before = new Map(earlier.columns.map((columns) => [idOf(columns), columns]));
  const columns = later.columns.map((after) => subtract(after, before.get(idOf(after)), span));
  return { ...later, columns };
}
