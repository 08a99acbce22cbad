// Removal from a catalog, and from the child registries that show in it.

import { quote } from '../base/errors.js';
import { runAtOnce } from '../base/steps.js';
import type { Catalog } from '../catalog/catalog.js';
import { conflict } from '../catalog/definitions/reconcile.js';
import { entryAt } from '../catalog/series/family-entry.js';
import { locate, ownSourcesOf, unmount } from '../catalog/views/mounts.js';
import { nameIn } from '../catalog/views/view.js';
import { MetricName, type Name, parseName } from '../names/metric-name.js';
import type { MetricFilter } from '../snapshot/filter.js';

/** What `getNames()` gives for a name that has tags or had to be quoted. */
const SPELLED_OUT = /^"|=.*\}$/s;

/** Returns how many series it removed. */
export function removeWhere(catalog: Catalog, filter: MetricFilter): number {
  let removed = 0;

  for (const source of ownSourcesOf(catalog)) {
    for (const rows of runAtOnce(source.catalog.rows())) {
      const { seriesList, family } = rows;
      seriesList.tagKeys.forEach((ownTagKey, row) => {
        const { key, tagKey } = nameIn(source, seriesList.key, ownTagKey);
        const wanted = filter(new MetricName(key, tagKey, true), seriesList.definition.kind);
        const series = wanted ? entryAt(rows, row) : undefined;
        if (series && family.removeSeries(series)) removed++;
      });
    }
  }
  return removed;
}

/** Takes the name for that of a series, then of a family, then of a child registry. */
export function removeByName(catalog: Catalog, name: Name, onUnmount: () => void): boolean {
  const text = typeof name === 'string' ? name : undefined;
  const parsed = text === undefined ? parseName(name) : { key: text, pairs: [] };
  const [home, inner] = locate(catalog, parsed);
  if (home.remove(inner)) return true;

  if (unmount(catalog, parsed)) {
    onUnmount();
    return true;
  }

  const { key, group } = catalog;
  if (key && group?.global.families.find(parsed.key)) {
    throw conflict(`${quote(parsed.key)} is global, so the scope ${quote(key)} cannot remove it`);
  }

  if (text === undefined || !SPELLED_OUT.test(text)) return false;
  return removeWhere(catalog, (other) => String(other) === text) > 0;
}
