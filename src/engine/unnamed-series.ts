import { CatalogEntry } from './catalog-entry.js';
import { reportMemoryPressure } from './memory-pressure.js';
import { outOfMemory } from './memory.js';
import { type ResolvedDefinition, seriesTime } from './resolved-definition.js';
import { Series } from './series.js';

const unreachable = new FinalizationRegistry<CatalogEntry>((entry) => entry.remove());

/**
 * A series outside any registry. It lasts while the handle is reachable and its thread lives, or
 * until `resolved.release()`, and after that for as long as some registry has a name for it.
 */
export function createUnnamedSeries(resolved: ResolvedDefinition): Series {
  const { engine } = resolved;
  reportMemoryPressure(engine);

  const details = { series: seriesTime(resolved), transient: true };

  const entry = CatalogEntry.root(engine).insert(engine.uniqueKey(), details);
  if (typeof entry === 'string') throw outOfMemory(`${resolved.label} could not be made`);

  const series = new Series(resolved, entry.series());
  unreachable.register(series, entry);
  resolved.release = () => {
    if (entry.remove()) engine.kernel.freeRetired();
  };
  return series;
}
