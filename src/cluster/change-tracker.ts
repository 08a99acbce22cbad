// What one process learns by comparing each of its snapshots with the one before: which series were
// removed, which counters fall, and when a gauge changed.

import { isDeepStrictEqual } from 'node:util';
import { stepDone, type Steps } from '../base/steps.js';
import { NANOS_PER_SECOND } from '../base/units.js';
import { familyId } from '../catalog/definitions/reconcile.js';
import {
  type MetricDefinition,
  processMergeOf,
  type ReservoirDefinition,
} from '../engine/definition.js';
import type { BorrowedPool } from '../engine/number-pool.js';
import { type Columns, columnsOf } from '../snapshot/columns.js';
import { selectRows } from '../snapshot/filter.js';
import { earlierRows } from '../snapshot/merge/interval.js';
import { type ProcessFile, seriesKey, type Traits } from './protocol.js';
import { type RetiredTotals, retiredTotalsOf } from './retired-totals.js';

/** For reservoirs that favour recent values but have no window in time. It is a sketch's default. */
const RECENT_NANOS = 120 * NANOS_PER_SECOND;

function windowOf(reservoir: ReservoirDefinition | undefined): number | undefined {
  if (!reservoir || reservoir.type === 'uniform') return undefined;
  const timed = reservoir.type === 'sketch' || reservoir.type === 'sliding-time-window';
  return timed ? reservoir.windowNanos : RECENT_NANOS;
}

export function mergesByLast(definition: MetricDefinition): boolean {
  return definition.kind === 'gauge' && processMergeOf(definition) === 'last';
}

function idOf({ seriesList }: Columns): string {
  return familyId(seriesList.key, seriesList.definition);
}

/** Only the process that has a series compares its ids, so they are not published. */
function withoutSeriesIds(columns: Columns): Columns {
  return columnsOf(columns.seriesList, { ...columns, seriesIds: undefined });
}

/** The earlier series that none of `rows` continues, if there are any. */
function removedFrom(earlier: Columns, rows: readonly (number | undefined)[]): Columns | undefined {
  const { length } = earlier.seriesList.tagKeys;
  if (rows.length === length && !rows.includes(undefined)) return undefined;

  const matched = new Uint8Array(length);
  for (const row of rows) if (row !== undefined) matched[row] = 1;
  return matched.includes(0) ? selectRows(earlier, (row) => matched[row] === 0) : undefined;
}

export class ChangeTracker {
  /** The keys of the counters that leave with this process. Without it, those seen to fall do. */
  inFlight: ReadonlySet<string> | undefined;

  /** The serial of the last removal. */
  removed = 0;

  readonly #fallen = new Set<string>();
  #families = new Map<string, Columns>();
  #traits = new Map<string, Traits>();
  #changes = new Map<string, number>();
  #removals: (RetiredTotals & { readonly serial: number })[] = [];
  #tick = 0;
  #pool: BorrowedPool | undefined;

  get hasRemovals(): boolean {
    return this.#removals.length > 0;
  }

  /** Lets go of the removals that the leader has folded. */
  dropRemovalsUpTo(folded: number): void {
    this.#removals = this.#removals.filter(({ serial }) => serial > folded);
  }

  /** Compares a snapshot with the last, and gives what to publish for it. It takes over its `pool`. */
  *track(
    series: readonly Columns[],
    tick: number,
    pool: BorrowedPool,
  ): Steps<Omit<ProcessFile, 'stamp'>> {
    const removedByFamily = new Map<string, Columns | undefined>(this.#families);
    const changes = new Map<string, number>();

    for (const columns of series) {
      const id = idOf(columns);
      const earlier = this.#families.get(id);
      const rows = earlierRows(columns, earlier);
      this.#noteFalls(columns, earlier, rows);
      if (mergesByLast(columns.seriesList.definition)) {
        this.#noteChanges(columns, earlier, rows, changes, tick);
      }

      if (earlier) removedByFamily.set(id, removedFrom(earlier, rows));
      if (stepDone(rows.length)) yield;
    }

    const gone = [...removedByFamily.values()].filter((columns) => columns !== undefined);
    for (const totals of retiredTotalsOf(gone, this.#traits, this.#tick)) {
      this.#removals.push({ ...totals, serial: ++this.removed });
    }

    // The totals of removed series still lie in the last snapshot's pool.
    if (gone.length === 0) this.#pool?.giveBack();
    this.#pool = pool;
    this.#families = new Map(series.map((columns) => [idOf(columns), columns]));
    this.#traits = new Map(
      series.map(({ seriesList }) => [seriesList.key, this.#traitsOf(seriesList)]),
    );
    this.#changes = changes;
    this.#tick = tick;
    for (const key of this.#fallen) if (!this.#traits.has(key)) this.#fallen.delete(key);

    const removals = this.#removals.map(({ serial, until }) => ({ serial, until }));
    return {
      notes: { traits: [...this.#traits], changes: [...changes], removals },
      sections: [series.map(withoutSeriesIds), ...this.#removals.map(({ columns }) => columns)],
    };
  }

  #traitsOf({ key, definition }: Columns['seriesList']): Traits {
    const { kind, monotonic, reservoir, idleNanos, maxSeries, tagNames } = definition;
    const inFlight = kind === 'counter' && !monotonic && (this.inFlight ?? this.#fallen).has(key);
    return { windowNanos: windowOf(reservoir), idleNanos, maxSeries, tagNames, inFlight };
  }

  #noteFalls(later: Columns, earlier: Columns | undefined, rows: (number | undefined)[]): void {
    const fell = (before: number | undefined, row: number): boolean =>
      later.counts[row]! < (before === undefined ? 0 : earlier!.counts[before]!);
    const { key, definition } = later.seriesList;
    const canFall = definition.kind === 'counter' && !definition.monotonic;
    if (canFall && rows.some(fell)) this.#fallen.add(key);
  }

  #noteChanges(
    { seriesList, gauges }: Columns,
    earlier: Columns | undefined,
    rows: (number | undefined)[],
    changes: Map<string, number>,
    tick: number,
  ): void {
    rows.forEach((before, row) => {
      const reading = gauges[row]!;
      if (reading.value === null && reading.error === undefined) return;

      const series = seriesKey(seriesList.key, seriesList.tagKeys[row]!);
      const same = before !== undefined && isDeepStrictEqual(reading, earlier!.gauges[before]);
      changes.set(series, same ? (this.#changes.get(series) ?? tick) : tick);
    });
  }
}
