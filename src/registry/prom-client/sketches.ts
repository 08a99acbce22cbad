// A summary's series has its count and sum. Its values go to sketches, which are the series' children.
// Each thread has its own, and with a window starts another at each step. A sketch's note is the time
// after which it no longer counts.

import { programDate } from '../../base/time.js';
import type { CatalogEntry } from '../../engine/catalog-entry.js';
import type { ResolvedDefinition } from '../../engine/resolved-definition.js';
import { Series } from '../../engine/series.js';
import { processEngine } from '../../engine/thread.js';
import { resolveDefinition } from '../../metrics/resolve-definition.js';
import { readSnapshot } from '../../metrics/snapshots/read.js';
import { SketchSnapshot } from '../../metrics/snapshots/sketch-snapshot.js';
import { sumOfSketches } from '../../snapshot/merge/sketch-sums.js';

export const SKETCH_PREFIX = 'sketch ';

export const SKETCH: ResolvedDefinition = resolveDefinition(
  processEngine,
  { kind: 'histogram', reservoir: { type: 'sketch' } },
  'A summary',
);

const EMPTY = new SketchSnapshot(new Float64Array(0), 1);

/** The sketches that still count. It removes the others. */
export function sketchesOf(series: CatalogEntry): CatalogEntry[] {
  const sketches: CatalogEntry[] = [];
  for (const { entry, status } of series.children()) {
    if (status !== 'live' || !entry.key()?.startsWith(SKETCH_PREFIX)) continue;

    const end = entry.note();
    if (end !== undefined && programDate() > Number(end)) entry.remove();
    else sketches.push(entry);
  }
  return sketches;
}

/** The values of all threads. */
export function readSketches(series: CatalogEntry): SketchSnapshot {
  const filled = sketchesOf(series)
    .map((entry) => readSnapshot(new Series(SKETCH, entry.series())) as SketchSnapshot)
    .filter((sketch) => sketch.size() > 0);
  return filled.length > 1 ? sumOfSketches(filled) : (filled[0] ?? EMPTY);
}
