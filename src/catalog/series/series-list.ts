import type { MetricDefinition } from '../../engine/definition.js';
import { nameText } from '../../names/metric-name.js';
import { decodeTags } from '../../names/tags.js';

/** The names of the series under one key. The object lasts until a series comes or goes. */
export interface SeriesList {
  readonly key: string;
  /** The same object in the next list of the family, which is how caches find their last one. */
  readonly definition: MetricDefinition;
  /** In rising order. */
  readonly tagKeys: readonly string[];
}

/** Each as `key`, or `key{a=1, b=2}`. */
export function namesOf({ key, tagKeys }: SeriesList): string[] {
  return tagKeys.map((tagKey) => nameText(key, decodeTags(tagKey)));
}

/** For each of the later tag keys, its row among the earlier ones, or -1. Both are in rising order. */
export function matchRows(earlier: readonly string[], later: readonly string[]): Int32Array {
  const rows = new Int32Array(later.length);
  let next = 0;

  for (let row = 0; row < later.length; row++) {
    const tagKey = later[row]!;
    // Most are the very same string, which is quick to see. Ordering two strings reads them.
    while (next < earlier.length && earlier[next] !== tagKey && earlier[next]! < tagKey) next++;
    rows[row] = earlier[next] === tagKey ? next++ : -1;
  }
  return rows;
}
