// Caches that survive a change of a family's series, so that the change costs only what changed.

import { stepDone, type Steps } from '../../base/steps.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { matchRows, type SeriesList } from './series-list.js';

/** A value for each family, found by any of its lists. It goes when the family does. */
export class FamilyCache<T> {
  // A child registry shows one definition under each of its prefixes.
  readonly #values = new WeakMap<MetricDefinition, Map<string, T>>();

  get({ key, definition }: SeriesList): T | undefined {
    return this.#values.get(definition)?.get(key);
  }

  set({ key, definition }: SeriesList, value: T): T {
    const byKey = this.#values.get(definition) ?? new Map<string, T>();
    this.#values.set(definition, byKey.set(key, value));
    return value;
  }
}

/** A value for each series, worked out from its name once. */
export class SeriesCache<T> {
  readonly #last = new FamilyCache<{ tagKeys: readonly string[]; values: readonly T[] }>();
  readonly #derive: (tagKey: string, list: SeriesList) => T;

  constructor(derive: (tagKey: string, list: SeriesList) => T) {
    this.#derive = derive;
  }

  /** Row by row. */
  *valuesOf(list: SeriesList): Steps<readonly T[]> {
    const { tagKeys } = list;
    const last = this.#last.get(list) ?? { tagKeys: [], values: [] };
    if (last.tagKeys === tagKeys) return last.values;

    const rows = matchRows(last.tagKeys, tagKeys);
    const values = new Array<T>(rows.length);
    const added = carryOver(last.values, rows, values);
    for (const row of added) {
      values[row] = this.#derive(tagKeys[row]!, list);
      if (stepDone()) yield;
    }
    return this.#last.set(list, { tagKeys, values }).values;
  }
}

/** Copies the values of the matched rows, and returns the other rows. */
function carryOver<T>(earlier: readonly T[], rows: Int32Array, later: T[]): number[] {
  const added: number[] = [];
  for (let row = 0; row < rows.length; row++) {
    if (rows[row]! < 0) added.push(row);
    else later[row] = earlier[rows[row]!]!;
  }
  return added;
}
