// One reader's collections. Each is measured against the one before.

import { performance } from 'node:perf_hooks';
import type { Steps } from '../../base/steps.js';
import { familyId } from '../../catalog/definitions/reconcile.js';
import { scopedKey } from '../../catalog/definitions/scoped-keys.js';
import type { SeriesList } from '../../catalog/series/series-list.js';
import { RecentExtremes } from '../../engine/extremes.js';
import type { Needs } from '../../snapshot/capture.js';
import { type Columns, columnsOf } from '../../snapshot/columns.js';
import { type MetricFilter, selectRows } from '../../snapshot/filter.js';
import type { RegistrySnapshot, SnapshotSource } from '../../snapshot/snapshot.js';
import { snapshotWithSketches } from '../exponential-buckets.js';
import { Collection, type Settings } from './collection.js';
import { descriptorsOf } from './descriptors.js';
import { detailsOf } from './details.js';
import { Intervals } from './intervals.js';

/** A scoped family's key can change from one snapshot of a cluster to the next. */
function idOf({ key, definition }: SeriesList): string {
  return familyId(definition.scope ? scopedKey(key, definition) : key, definition);
}

/** An additive gauge's values, as the counts of a sum. One that has no number is left out. */
function asSum(columns: Columns): Columns {
  const { seriesList, gauges } = selectRows(columns, (row) =>
    Number.isFinite(columns.gauges[row]!.value),
  );
  return columnsOf(seriesList, { counts: gauges.map(({ value }) => value as number) });
}

export class Reading {
  readonly #settings: Settings;
  readonly #needs: Needs;

  /** Before the first collection: nothing was recorded before the process began. */
  #time = performance.timeOrigin;
  #intervals = new Map<string, Intervals>();

  constructor(settings: Settings, exemplars: boolean) {
    const recentExtremes = new RecentExtremes();

    this.#settings = settings;
    this.#needs = {
      rates: false,
      lifetimeBuckets: true,
      distributions: ({ buckets }) => !buckets,
      exemplars,
      families: (definition) => settings.temporalityOf(definition) !== undefined,
      recentExtremes: (definition) =>
        settings.temporalityOf(definition) === 'delta' ? recentExtremes : undefined,
    };
  }

  /** A snapshot with what `collect` needs. */
  capture(source: SnapshotSource, filter?: MetricFilter): Steps<RegistrySnapshot> {
    return snapshotWithSketches(source, this.#needs, filter);
  }

  /** The collection is of use until the next one. */
  *collect({ time, columns: all }: RegistrySnapshot): Steps<Collection> {
    const settings = this.#settings;
    const tables = all.filter(({ seriesList }) => settings.temporalityOf(seriesList.definition));
    const lists = tables.map(({ seriesList }) => seriesList);
    const descriptors = descriptorsOf(lists, settings.prefix);

    const collection = new Collection(time, settings);
    const since = Math.min(this.#time, time);
    const next = new Map<string, Intervals>();

    for (const [id, earlier] of this.#intervals) {
      earlier.release();
      if (earlier.mayReturn) next.set(id, earlier);
    }

    for (const [index, table] of tables.entries()) {
      const { definition } = table.seriesList;
      const { additive } = detailsOf(definition);
      const columns = additive && definition.kind === 'gauge' ? asSum(table) : table;
      const temporality = settings.temporalityOf(definition)!;
      const id = idOf(columns.seriesList);

      let intervals: Intervals | undefined;
      if (definition.kind !== 'gauge' || additive) {
        intervals = new Intervals(columns, temporality, since, this.#intervals.get(id));
        next.set(id, intervals);
      }
      yield* collection.add(columns, descriptors[index]!, temporality, intervals);
    }

    this.#time = time;
    this.#intervals = next;
    return collection;
  }
}
