// Families that a metric object owns, and a registry only lists. One in no registry lasts while its
// object does. One in a registry lasts while some thread holds it, as its series do.

import { isDeepStrictEqual } from 'node:util';
import { quote } from '../base/errors.js';
import { CatalogEntry } from '../engine/catalog-entry.js';
import type { MetricDefinition } from '../engine/definition.js';
import { Hold } from '../engine/hold.js';
import { reportMemoryPressure } from '../engine/memory-pressure.js';
import { outOfMemory } from '../engine/memory.js';
import { processEngine } from '../engine/thread.js';
import { resolveDefinition } from '../metrics/resolve-definition.js';
import type { Catalog } from './catalog.js';
import { type ChangeSink, FamilyEntry } from './series/family-entry.js';

/** A family's own entry has a series that takes no values, and is only there to be held. */
const KEY_SERIES = resolveDefinition(processEngine, { kind: 'counter' }, 'A family');

const NO_LISTENERS: ChangeSink = { changed: () => undefined };

const unreachable = new FinalizationRegistry<CatalogEntry>((entry) => entry.remove());

export interface HeldFamily {
  readonly family: FamilyEntry;
  readonly hold: Hold;
}

/** A family that no other thread sees. It lasts while it is reachable and its thread lives. */
export function unlistedFamily(key: string, definition: MetricDefinition): FamilyEntry {
  reportMemoryPressure(processEngine);
  const entry = CatalogEntry.root(processEngine).insert(processEngine.uniqueKey(), {
    transient: true,
  });
  if (typeof entry === 'string') throw outOfMemory(`${quote(key)} could not be made`);

  const family = new FamilyEntry(NO_LISTENERS, entry, key, JSON.stringify(definition));
  unreachable.register(family, entry, family);
  return family;
}

/** Frees an unlisted family without waiting for the garbage collector. */
export function dropUnlisted(family: FamilyEntry): void {
  unreachable.unregister(family);
  family.entry.remove();
}

function isSameMetric({ definition }: FamilyEntry, note: string): boolean {
  const other = JSON.parse(note) as MetricDefinition;
  return isDeepStrictEqual({ ...definition, description: '' }, { ...other, description: '' });
}

/**
 * Gets or creates a key, and takes hold of it. With `home` the key is an alias of that family.
 * Undefined if other threads have a definition there that differs in more than its description.
 */
export function holdFamily(
  catalog: Catalog,
  key: string,
  definition: MetricDefinition,
  home?: FamilyEntry,
): HeldFamily | undefined {
  const note = JSON.stringify({ ...definition, aliasOf: home?.entry.ref });

  for (;;) {
    const entry = catalog.entry.findOrInsert(key, { note, series: 0 });
    if (typeof entry === 'string') break;

    const family = catalog.families.of(entry, key);
    if (!family) continue;
    if (!isSameMetric(family, note)) {
      if (family.home.isLive) return undefined;
      entry.remove();
      continue;
    }

    const hold = new Hold(KEY_SERIES, entry);
    const outcome = hold.take();
    if (outcome === 'held') return { family, hold };
    if (outcome === 'no-memory') break;
  }
  throw outOfMemory(`${quote(key)} could not be registered`);
}
