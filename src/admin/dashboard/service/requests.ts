// One reading of the totals of a service's requests and of its calls to others.

import { stepDone, type Steps } from '../../../base/steps.js';
import { NANOS_PER_SECOND } from '../../../base/units.js';
import type { Needs } from '../../../snapshot/capture.js';
import type { Columns } from '../../../snapshot/columns.js';
import type { RegistrySnapshot, SnapshotSource } from '../../../snapshot/snapshot.js';
import { snapshotOfChosen } from '../chosen-rows.js';
import { labelReader, type Labels, type Naming, namingOf } from './naming.js';

export interface RequestSeries {
  readonly naming: Naming;
  readonly labels: Labels;
  readonly columns: Columns;
  readonly row: number;
}

export interface RequestReading {
  /** By the registry's clock, from any origin. */
  readonly seconds: number;
  /** By key, and then by tag key. */
  readonly families: ReadonlyMap<string, ReadonlyMap<string, RequestSeries>>;
}

const NEEDS: Needs = { rates: false, distributions: () => false, lifetimeBuckets: true };

export function snapshotOfRequests(source: SnapshotSource): Steps<RegistrySnapshot> {
  // eslint-disable-next-line require-yield
  return snapshotOfChosen(source, NEEDS, function* (list) {
    return namingOf(list) !== undefined;
  });
}

/** Two sets of names would count each request twice, so only the one with the most is read. */
function busiestFamilies(snapshot: RegistrySnapshot): { naming: Naming; columns: Columns }[] {
  const named = snapshot.columns.flatMap((columns) => {
    const naming = namingOf(columns.seriesList);
    return naming ? [{ naming, columns }] : [];
  });

  const totals = new Map<string, number>();
  for (const { naming, columns } of named) {
    const before = totals.get(naming.stem) ?? 0;
    totals.set(
      naming.stem,
      columns.counts.reduce((sum, count) => sum + count, before),
    );
  }

  // The busiest comes last, and so stays in the map.
  const rising = named.toSorted((a, b) => totals.get(a.naming.stem)! - totals.get(b.naming.stem)!);
  const stems = new Map(rising.map(({ naming }) => [naming.side + naming.protocol, naming.stem]));
  return named.filter(({ naming }) => stems.get(naming.side + naming.protocol) === naming.stem);
}

/** The labels of a series that `earlier` has too are not worked out again. */
export function* readRequests(
  snapshot: RegistrySnapshot,
  earlier: RequestReading | undefined,
): Steps<RequestReading> {
  const families = new Map<string, Map<string, RequestSeries>>();

  for (const { naming, columns } of busiestFamilies(snapshot)) {
    const { key, tagKeys } = columns.seriesList;
    const labelsOf = labelReader(naming);
    const known = earlier?.families.get(key);
    const family = families.get(key) ?? new Map<string, RequestSeries>();
    families.set(key, family);

    for (let row = 0; row < tagKeys.length; row++) {
      const tagKey = tagKeys[row]!;
      const labels = known?.get(tagKey)?.labels ?? labelsOf(tagKey);
      family.set(tagKey, { naming, labels, columns, row });
      if (stepDone()) yield;
    }
  }
  return { seconds: snapshot.data.tick / NANOS_PER_SECOND, families };
}
