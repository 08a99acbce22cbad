// One snapshot from several, as of different processes.

import { runAtOnce, type Steps } from '../../base/steps.js';
import { NANOS_PER_MILLI } from '../../base/units.js';
import { familyId, reconcile } from '../../catalog/definitions/reconcile.js';
import type { MetricDefinition } from '../../engine/definition.js';
import type { NumberPool } from '../../engine/number-pool.js';
import { compareText } from '../../names/tags.js';
import type { Columns, SnapshotData } from '../columns.js';
import { align, type Alignments } from './alignment.js';
import { joinColumns } from './join-columns.js';
import { type Rounding, toNearest } from './sums.js';

interface CombineOptions {
  readonly round?: Rounding;
  /** Where summed sketches are to lie, if not in the common pool. */
  readonly pool?: NumberPool;
  /** A caller that combines much the same series again and again gives the same map each time. */
  readonly alignments?: Alignments;
}

function groupBy(
  parts: readonly Columns[],
  idOf: (list: Columns['seriesList']) => string,
): Map<string, Columns[]> {
  const groups = new Map<string, Columns[]>();
  for (const part of parts) {
    const id = idOf(part.seriesList);
    const group = groups.get(id) ?? [];
    group.push(part);
    groups.set(id, group);
  }
  return groups;
}

/** Joins the parts of each family, which come newest first. A part may repeat a series. */
export function* combine(
  parts: readonly Columns[],
  { round = toNearest, pool, alignments }: CombineOptions = {},
): Steps<Columns[]> {
  const families = groupBy(parts, ({ key, definition }) => familyId(key, definition));
  for (const id of alignments?.keys() ?? []) if (!families.has(id)) alignments?.delete(id);

  const columns: Columns[] = [];
  for (const [id, family] of families) {
    const lists = family.map(({ seriesList }) => seriesList);
    const alignment = yield* align(lists, alignments?.get(id));
    alignments?.set(id, alignment);
    columns.push(yield* joinColumns(family, alignment, round, pool));
  }
  return columns.sort((a, b) => compareText(a.seriesList.key, b.seriesList.key));
}

function checkCompatible(key: string, existing: MetricDefinition, other: MetricDefinition): void {
  const { kind, monotonic, buckets, operation } = other;
  reconcile(key, existing, { kind, monotonic, buckets, operation });
}

/** Throws if two snapshots have one family each under a key, and their counts cannot be added. */
function checkAgreement(snapshots: readonly SnapshotData[]): void {
  const firstSeen = new Map<string, Columns[]>();

  for (const { columns } of snapshots) {
    for (const [key, families] of groupBy(columns, (list) => list.key)) {
      const earlier = firstSeen.get(key) ?? families;
      firstSeen.set(key, earlier);
      if (earlier.length > 1 || families.length > 1) continue;

      const first = earlier[0]!.seriesList.definition;
      const second = families[0]!.seriesList.definition;
      checkCompatible(key, first, second);
      checkCompatible(key, second, first);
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
