// Processes that run different code can define one key in different ways. These make the
// definitions agree without losing a count.

import { familyId } from '../../catalog/definitions/reconcile.js';
import { plainKey, scopedKey } from '../../catalog/definitions/scoped-keys.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { type Columns, columnsOf } from '../columns.js';

/**
 * Each bucket goes to the first new bound that all its values are known to be under. So a bound
 * that both lists have keeps its exact count, and no other is overstated.
 */
function rebin({ seriesList, buckets, counts }: Columns, bounds: readonly number[]): number[][] {
  const targets = [...(seriesList.definition.buckets ?? []), Infinity].map(
    (old) => bounds.findLastIndex((bound) => bound < old) + 1,
  );

  return counts.map((count, row) => {
    const binned = new Array<number>(bounds.length + 1).fill(0);
    (buckets[row] ?? [count]).forEach((own, at) => (binned[targets[at]!]! += own));
    return binned;
  });
}

/** Gives a part this definition. A part of another kind gets a key of its own instead. */
function conformTo(definition: MetricDefinition, part: Columns): Columns {
  const { key, definition: own, tagKeys } = part.seriesList;
  if (own.kind !== definition.kind) {
    return { ...part, seriesList: { key: `${key}.${own.kind}`, definition: own, tagKeys } };
  }
  if (familyId('', definition) === familyId('', own)) return part;

  const buckets = definition.buckets && rebin(part, definition.buckets);
  return columnsOf({ key, definition, tagKeys }, { ...part, buckets });
}

/** Which library's metric got a name without a mark differs between processes. So then none does. */
function withScopesApart(parts: readonly Columns[]): Columns[] {
  const marked = parts.map(({ seriesList: { key, definition } }) =>
    definition.scope ? scopedKey(key, definition) : key,
  );
  const first = new Map(marked.map((key) => [plainKey(key), key]));
  const shared = new Set(marked.filter((key) => first.get(plainKey(key)) !== key).map(plainKey));

  return parts.map((part, at) => {
    const { key: own, definition } = part.seriesList;
    if (!definition.scope) return part;

    const key = shared.has(plainKey(own)) ? marked[at]! : plainKey(own);
    if (key === own) return part;
    return columnsOf({ key, definition, tagKeys: part.seriesList.tagKeys }, part);
  });
}

/** Gives each key the definition of its first part, and tells of each key that had another. */
export function conform(given: readonly Columns[], onConflict: (key: string) => void): Columns[] {
  const parts = withScopesApart(given);
  const definitions = new Map<string, MetricDefinition>();

  const toFirstDefinition = (part: Columns): Columns => {
    const { key, definition } = part.seriesList;
    if (!definitions.has(key)) definitions.set(key, definition);

    const result = conformTo(definitions.get(key)!, part);
    if (result !== part) onConflict(key);
    return result;
  };

  // A part that was given a new key must then agree with whatever has that key already.
  const conformed = parts.map(toFirstDefinition);
  return conformed.map((part, at) =>
    part.seriesList.key === parts[at]!.seriesList.key ? part : toFirstDefinition(part),
  );
}
