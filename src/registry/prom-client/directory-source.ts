// Snapshots of a prom-client registry, for a thread that has only its name, such as the admin server's.

import { runAtOnce } from '../../base/steps.js';
import { programDate, systemTick } from '../../base/time.js';
import { compareText, type TagPairs } from '../../names/tags.js';
import { type Columns, rowCount } from '../../snapshot/columns.js';
import { applyFilter, type MetricFilter } from '../../snapshot/filter.js';
import { RegistrySnapshot, type Snapshotter } from '../../snapshot/snapshot.js';
import { storeColumns } from './columns.js';
import { Directory } from './directory.js';
import { announceReader } from './readers.js';

/** A registry that other threads can read by a name. */
export interface NamedSource {
  shareByName(): string;
}

export function snapshotFrom(all: readonly Columns[], filter?: MetricFilter): RegistrySnapshot {
  const columns = all
    .filter((one) => rowCount(one) > 0)
    .sort((a, b) => compareText(a.seriesList.key, b.seriesList.key));

  const data = { columns: applyFilter(columns, filter), time: programDate(), tick: systemTick() };
  return new RegistrySnapshot(data);
}

export function attachByName(name: string): Snapshotter {
  const directory = Directory.named(name);
  announceReader();

  return {
    snapshot(filter) {
      const defaults = JSON.parse(directory.entry.note() ?? '[]') as TagPairs;
      const columns = directory.stores().map((store) => runAtOnce(storeColumns(store, defaults)));
      return snapshotFrom(columns, filter);
    },
  };
}
