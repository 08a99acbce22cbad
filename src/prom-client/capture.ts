// Snapshots of what a registry lists in this thread, for the reporters and the other readers.

import type { Steps } from '../base/steps.js';
import { programDate, systemTick } from '../base/time.js';
import { createCatalog } from '../catalog/catalog-store.js';
import { collect } from '../catalog/collectors/collector.js';
import type { FamilyRows } from '../catalog/series/family-entry.js';
import { CatalogView, type ViewSource } from '../catalog/views/view.js';
import { compareText, type TagPairs } from '../names/tags.js';
import { capture, type Needs } from '../snapshot/capture.js';
import { filterInSteps, type MetricFilter } from '../snapshot/filter.js';
import { RegistrySnapshot } from '../snapshot/snapshot.js';
import { Copies } from './copies.js';
import { type Listed, readerOf } from './listed.js';
import { stateOf } from './metric-state.js';

function* rowsOf(metrics: readonly Listed[]): Steps<FamilyRows[]> {
  const listed = new Set<FamilyRows>();
  for (const metric of metrics) {
    const family =
      stateOf(metric)?.collector?.hasValues === false ? undefined : readerOf(metric)?.family;
    const rows = family && (family.currentRows ?? (yield* family.rows()));
    if (rows?.seriesIds.length) listed.add(rows);
  }
  return [...listed].sort((a, b) => compareText(a.seriesList.key, b.seriesList.key));
}

export class ListCapture {
  readonly #list: () => readonly Listed[];
  readonly #view: CatalogView;
  #copies: Copies | undefined;

  constructor(list: () => readonly Listed[], defaultTags: () => TagPairs) {
    this.#list = list;
    this.#view = new CatalogView(() => {
      const own: ViewSource = {
        catalog: { rows: () => rowsOf(list()) },
        prefix: '',
        nameTags: [],
        tags: defaultTags(),
      };
      return this.#copies ? [own, { ...own, catalog: this.#copies.catalog }] : [own];
    });
  }

  *steps(needs: Needs, filter?: MetricFilter): Steps<RegistrySnapshot> {
    const metrics = this.#list();
    if (!metrics.every(readerOf)) this.#copies ??= new Copies(createCatalog({}));
    this.#copies?.follow(metrics);

    const collectors = metrics.flatMap(
      (metric) => (readerOf(metric) && stateOf(metric)?.collector) ?? [],
    );
    yield* collect([...collectors, ...(this.#copies?.catalog.collectors ?? [])]);

    const families = yield* filterInSteps(yield* this.#view.rows(), filter);
    const [time, tick] = [programDate(), systemTick()];
    return new RegistrySnapshot({ columns: yield* capture(families, needs), time, tick }, true);
  }
}
