// One snapshot from several, as of different processes.

import { runAtOnce, stepDone, type Steps } from '../../base/steps.js';
import { NANOS_PER_MILLI } from '../../base/units.js';
import { familyId, reconcile } from '../../catalog/definition.js';
import type { Rates } from '../../engine/merge.js';
import { oldestFirst } from '../../metrics/exemplars.js';
import { combineReadings } from '../../metrics/gauge-shares.js';
import { isSketch, mergeDistributions } from '../../metrics/snapshots/arithmetic.js';
import type { Snapshot } from '../../metrics/snapshots/snapshot.js';
import { compareText } from '../../names/tags.js';
import { type Columns, columnsOf, type SnapshotData } from '../columns.js';
import type { Column } from '../packed-column.js';
import { sumOfPairs, sumOfSketches } from './sketch-sums.js';
import { type Summation, sumToNearest } from './sums.js';
import { hasSamples } from './totals.js';

/** Where one series stands in one of the snapshots. */
interface Place {
  readonly part: Columns;
  readonly row: number;
}

/** About how many counters could be read in the time that one value is joined. */
const NUMBER_COST = 8;
const SKETCH_COST = 128;
const SAMPLE_COST = 1024;

function addRates(a: Rates, b: Rates): Rates {
  return { mean: a.mean + b.mean, m1: a.m1 + b.m1, m5: a.m5 + b.m5, m15: a.m15 + b.m15 };
}

function joinDistributions(all: readonly Snapshot[], places: readonly Place[]): Snapshot {
  const filled = all.filter((snapshot) => snapshot.size() > 0);
  if (filled.length > 1 && filled.every(isSketch)) return sumOfSketches(filled);

  return mergeDistributions(
    places.map(({ part, row }, at) => ({ snapshot: all[at]!, count: part.counts[row]! })),
  );
}

/** The parts come newest first. */
function* unite(parts: readonly Columns[], sum: Summation): Steps<Columns> {
  const { key, definition } = parts[0]!.seriesList;

  const placesByTagKey = new Map<string, Place[]>();
  for (const part of parts) {
    for (const [row, tagKey] of part.seriesList.tagKeys.entries()) {
      const places = placesByTagKey.get(tagKey);
      if (places) places.push({ part, row });
      else placesByTagKey.set(tagKey, [{ part, row }]);
      if (stepDone(NUMBER_COST)) yield;
    }
  }

  // The keys come in sorted runs, which the sort finds and merges.
  const tagKeys = [...placesByTagKey.keys()].sort();
  const rows = tagKeys.map((tagKey) => placesByTagKey.get(tagKey)!);

  function* column<T, R>(
    pick: (of: Columns) => Column<T>,
    join: (values: T[], places: Place[]) => R,
    cost = NUMBER_COST,
  ): Steps<R[]> {
    const joined: R[] = [];
    if (parts.some((part) => pick(part).length === 0)) return joined;

    for (const places of rows) {
      const values = places.map(({ part, row }) => pick(part).at(row)!);
      joined.push(join(values, places));
      if (stepDone(cost * places.length)) yield;
    }
    return joined;
  }

  const merge = definition.operation ?? definition.merge ?? 'last';
  return columnsOf(
    { key, definition, tagKeys },
    {
      gauges: yield* column(
        (of) => of.gauges,
        (readings) => combineReadings(merge, readings),
      ),
      counts: yield* column((of) => of.counts, sum),
      sums: yield* column((of) => of.sums, sum),
      rates: yield* column(
        (of) => of.rates,
        (all) => all.reduce(addRates),
      ),
      buckets: yield* column(
        (of) => of.buckets,
        (all) => all[0]!.map((_, at) => sum(all.map((one) => one[at]!))),
      ),
      lifetimeBuckets: yield* column(
        (of) => of.lifetimeBuckets,
        (all) => (all.every((pairs) => pairs !== undefined) ? sumOfPairs(all) : undefined),
        SKETCH_COST,
      ),
      exemplars: yield* column(
        (of) => of.exemplars,
        (all) => oldestFirst(all.some((one) => one.length > 0) ? all.flat() : []),
      ),
      distributions: yield* column(
        (of) => of.distributions,
        joinDistributions,
        parts.some(hasSamples) ? SAMPLE_COST : SKETCH_COST,
      ),
    },
  );
}

/** Joins the parts of each family, which come newest first. A part may repeat a series. */
export function* combine(parts: readonly Columns[], sum = sumToNearest): Steps<Columns[]> {
  const groups = new Map<string, Columns[]>();
  for (const part of parts) {
    const id = familyId(part.seriesList.key, part.seriesList.definition);
    const group = groups.get(id) ?? [];
    group.push(part);
    groups.set(id, group);
  }

  const columns: Columns[] = [];
  for (const group of groups.values()) columns.push(yield* unite(group, sum));
  return columns.sort((a, b) => compareText(a.seriesList.key, b.seriesList.key));
}

/** Throws if two snapshots have a key in common but no family under it, whose counts could add up. */
function checkAgreement(snapshots: readonly SnapshotData[]): void {
  const seen = new Map<string, Columns[]>();

  for (const { columns } of snapshots) {
    const own = new Map<string, Columns[]>();
    for (const one of columns) {
      own.set(one.seriesList.key, [...(own.get(one.seriesList.key) ?? []), one]);
    }

    for (const [key, families] of own) {
      const earlier = seen.get(key) ?? families;
      seen.set(key, earlier);
      if (earlier.length > 1 || families.length > 1) continue;

      const [first, second] = [
        earlier[0]!.seriesList.definition,
        families[0]!.seriesList.definition,
      ];
      for (const [a, b] of [
        [first, second],
        [second, first],
      ] as const) {
        reconcile(key, a, {
          kind: b.kind,
          monotonic: b.monotonic,
          buckets: b.buckets,
          operation: b.operation,
        });
      }
    }
  }
}

export function union(snapshots: readonly SnapshotData[]): SnapshotData {
  checkAgreement(snapshots);
  const newestFirst = snapshots.toReversed().sort((a, b) => b.time - a.time);

  const columns = runAtOnce(combine(newestFirst.flatMap((snapshot) => snapshot.columns)));

  // Each process counts ticks from an origin of its own, so only the wall clock is common to all.
  const time = newestFirst[0]?.time ?? 0;
  return {
    columns,
    time,
    tick: snapshots.length === 1 ? snapshots[0]!.tick : time * NANOS_PER_MILLI,
  };
}
