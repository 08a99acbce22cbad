// Which retired series are kept. One that a live process has always is, since its total would fall.
// Any other is forgotten once it has been removed or has expired, and is capped like its family.

import { DEFAULT_MAX_SERIES } from '../catalog/definition.js';
import { decodeTags, encodeTags } from '../names/tags.js';
import { OVERFLOW } from '../registry/family.js';
import type { Columns } from '../snapshot/columns.js';
import { selectRows } from '../snapshot/filter.js';
import { seriesId, type Traits } from './protocol.js';

interface Family {
  traits: Traits;
  /** The tag keys that came before the cap was reached. */
  readonly admitted: Set<string>;
  /** By tag key, the tick from which a series may be forgotten. */
  readonly deadlines: Map<string, number>;
}

function overflowKeyOf(tagKey: string, { tagNames }: Traits): string {
  const varies = (name: string): boolean => tagNames?.includes(name) ?? true;
  return encodeTags(decodeTags(tagKey).map(([name, own]) => [name, varies(name) ? OVERFLOW : own]));
}

export class Retention {
  readonly #families = new Map<string, Family>();

  noteRemoved(series: readonly Columns[], now: number): void {
    for (const { seriesList } of series) {
      const { deadlines } = this.#family(seriesList.key);
      for (const tagKey of seriesList.tagKeys) deadlines.set(tagKey, deadlines.get(tagKey) ?? now);
    }
  }

  /** The series of a dead process were in use until now, whoever else has removed them. */
  noteOrphaned(series: readonly Columns[], traits: ReadonlyMap<string, Traits>, now: number): void {
    for (const { seriesList } of series) {
      const family = this.#family(seriesList.key);
      const { idleNanos } = (family.traits = traits.get(seriesList.key) ?? {});

      for (const tagKey of seriesList.tagKeys) {
        if (idleNanos === undefined) family.deadlines.delete(tagKey);
        else family.deadlines.set(tagKey, now + idleNanos);
      }
    }
  }

  isDue(now: number): boolean {
    for (const { deadlines } of this.#families.values()) {
      for (const deadline of deadlines.values()) if (deadline <= now) return true;
    }
    return false;
  }

  /** `held` names the series of live processes. A part that comes back may repeat its overflow. */
  apply(part: Columns, held: ReadonlySet<string>, now: number): Columns[] {
    const { key, tagKeys } = part.seriesList;
    const { traits, admitted, deadlines } = this.#family(key);
    const isHeld = (tagKey: string): boolean => held.has(seriesId(key, tagKey));

    const kept = selectRows(part, (row) => {
      const tagKey = tagKeys[row]!;
      const expired = (deadlines.get(tagKey) ?? Infinity) <= now && !isHeld(tagKey);
      if (expired) admitted.delete(tagKey);
      return !expired;
    });

    const capped = kept.seriesList.tagKeys.map((tagKey) => {
      if (admitted.size < (traits.maxSeries ?? DEFAULT_MAX_SERIES)) admitted.add(tagKey);
      if (admitted.has(tagKey) || isHeld(tagKey)) return tagKey;

      // The overflow series takes over the deadline, so that it expires with the last that it took.
      const overflowKey = overflowKeyOf(tagKey, traits);
      const deadline = deadlines.get(tagKey);
      deadlines.delete(tagKey);
      if (deadline !== undefined) {
        deadlines.set(overflowKey, Math.max(deadline, deadlines.get(overflowKey) ?? 0));
      }
      return overflowKey;
    });
    return capped.length > 0
      ? [{ ...kept, seriesList: { ...kept.seriesList, tagKeys: capped } }]
      : [];
  }

  /** Ends a pass of `apply` over all parts. A series that was spared is its holder's to remove. */
  settle(kept: readonly Columns[], now: number): void {
    const keys = new Set(kept.map(({ seriesList }) => seriesList.key));

    for (const [key, { deadlines }] of this.#families) {
      if (!keys.has(key)) this.#families.delete(key);
      for (const [tagKey, deadline] of deadlines) if (deadline <= now) deadlines.delete(tagKey);
    }
  }

  #family(key: string): Family {
    const family = this.#families.get(key) ?? {
      traits: {},
      admitted: new Set<string>(),
      deadlines: new Map<string, number>(),
    };
    this.#families.set(key, family);
    return family;
  }
}
