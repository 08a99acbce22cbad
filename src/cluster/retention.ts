// Which retired series are kept. One that a live process has must stay, or its total would fall.
// Any other is forgotten once it has been removed or has expired, and is capped like its family.

import { DEFAULT_MAX_SERIES } from '../catalog/definitions/reconcile.js';
import { decodeTags, encodeTags } from '../names/tags.js';
import { OVERFLOW } from '../registry/family.js';
import type { Columns } from '../snapshot/columns.js';
import { selectRows } from '../snapshot/filter.js';
import type { FamilyRetention, Traits } from './protocol.js';

/** Says whether any live process has a series. */
export type IsInUse = (key: string, tagKey: string) => boolean;

/** A `FamilyRetention`, in a form that can change. */
interface Family {
  traits: Traits;
  readonly admitted: Set<string>;
  readonly deadlines: Map<string, number>;
}

function overflowKeyOf(tagKey: string, { tagNames }: Traits): string {
  const varies = (name: string): boolean => tagNames?.includes(name) ?? true;
  return encodeTags(decodeTags(tagKey).map(([name, own]) => [name, varies(name) ? OVERFLOW : own]));
}

export class Retention {
  readonly #families = new Map<string, Family>();

  constructor(saved: readonly FamilyRetention[] = []) {
    for (const { key, traits, admitted, deadlines } of saved) {
      this.#families.set(key, {
        traits,
        admitted: new Set(admitted),
        deadlines: new Map(deadlines),
      });
    }
  }

  save(): FamilyRetention[] {
    return Array.from(this.#families, ([key, { traits, admitted, deadlines }]) => ({
      key,
      traits,
      admitted: [...admitted],
      deadlines: [...deadlines],
    }));
  }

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

  /**
   * The part without its expired series, or nothing if none is left. Series beyond the cap get the
   * overflow's tag key, so the result may repeat that one and be out of order.
   */
  apply(part: Columns, isInUse: IsInUse, now: number): Columns[] {
    const { key, definition, tagKeys } = part.seriesList;
    const { traits, admitted, deadlines } = this.#family(key);

    const kept = selectRows(part, (row) => {
      const tagKey = tagKeys[row]!;
      const expired = (deadlines.get(tagKey) ?? Infinity) <= now && !isInUse(key, tagKey);
      if (expired) admitted.delete(tagKey);
      return !expired;
    });

    const capped = kept.seriesList.tagKeys.map((tagKey) => {
      if (admitted.size < (traits.maxSeries ?? DEFAULT_MAX_SERIES)) admitted.add(tagKey);
      if (admitted.has(tagKey) || isInUse(key, tagKey)) return tagKey;

      // The overflow series expires when the last of the series that went into it would have.
      const overflowKey = overflowKeyOf(tagKey, traits);
      const deadline = deadlines.get(tagKey);
      deadlines.delete(tagKey);
      if (deadline !== undefined) {
        deadlines.set(overflowKey, Math.max(deadline, deadlines.get(overflowKey) ?? 0));
      }
      return overflowKey;
    });
    return capped.length > 0 ? [{ ...kept, seriesList: { key, definition, tagKeys: capped } }] : [];
  }

  /**
   * Follows `apply` on all parts. A series that is past its deadline and still in use loses the
   * deadline, and gets a new one when its last user removes it or dies.
   */
  finishPass(kept: readonly Columns[], now: number): void {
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
