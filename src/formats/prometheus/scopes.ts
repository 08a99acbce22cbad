// Where several libraries have a metric of one name, Prometheus gets one family. Its series are told
// apart by the labels that OpenTelemetry's specification has for a scope.

import type { Steps } from '../../base/steps.js';
import { familyId } from '../../catalog/definitions/reconcile.js';
import { SeriesCache } from '../../catalog/series/series-cache.js';
import { compareText, tagKeyExtender } from '../../names/tags.js';
import { type Columns, columnsOf } from '../../snapshot/columns.js';
import { combine } from '../../snapshot/merge/union.js';

const scopedTagKeys = new SeriesCache((tagKey, { definition }) => {
  const { name, version = '', schemaUrl = '' } = definition.scope!;
  const tags = [
    ['otel_scope_name', name],
    ['otel_scope_schema_url', schemaUrl],
    ['otel_scope_version', version],
  ] as const;

  // Prometheus takes an empty value for none, and a family's optional label is shown as `(empty)`.
  return tagKeyExtender(tags.filter(([, value]) => value !== ''))(tagKey);
});

function* joined(tables: readonly Columns[]): Steps<Columns[]> {
  const { key, definition } = tables[0]!.seriesList;
  const parts: Columns[] = [];
  for (const table of tables) {
    const tagKeys = yield* scopedTagKeys.valuesOf(table.seriesList);
    parts.push(columnsOf({ key, definition, tagKeys }, table));
  }
  return yield* combine(parts);
}

/** The tables, in order of key. */
export function* withScopesJoined(tables: readonly Columns[]): Steps<readonly Columns[]> {
  const byName = new Map<string, Columns[]>();
  for (const table of tables) {
    const { definition } = table.seriesList;
    if (!definition.scope || definition.exportName === undefined) continue;

    const id = familyId(definition.exportName, definition);
    byName.set(id, [...(byName.get(id) ?? []), table]);
  }

  const groups = [...byName.values()].filter((group) => group.length > 1);
  if (groups.length === 0) return tables;

  const grouped = new Set(groups.flat());
  const result = tables.filter((table) => !grouped.has(table));
  for (const group of groups) result.push(...(yield* joined(group)));
  return result.sort((a, b) => compareText(a.seriesList.key, b.seriesList.key));
}
