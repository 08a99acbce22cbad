// A share's exemplars are one string in its cell: the newest of each bucket, as JSON.

import { mergeTexts } from '../../engine/merge.js';
import { seriesWithId } from '../../engine/series-listing.js';
import type { Rows, SeriesStore } from './series-store.js';
import type { PortableLabel } from './stored-labels.js';

export interface StoredExemplar {
  /** The index among the rising bounds. A counter has only 0. */
  readonly bucket: number;
  readonly labels: readonly PortableLabel[];
  readonly value: number;
  /** Milliseconds since the epoch. */
  readonly time: number;
}

/** The newest of any thread, by bucket. */
export function readStoredExemplars(
  store: SeriesStore,
  rows: Rows,
  row: number,
): (StoredExemplar | undefined)[] {
  const newest: StoredExemplar[] = [];
  if (!store.definition.enableExemplars) return newest;

  for (const text of mergeTexts(seriesWithId(store.resolved, rows.seriesIds[row]!))) {
    for (const exemplar of JSON.parse(text) as StoredExemplar[]) {
      const rival = newest[exemplar.bucket];
      if (!rival || rival.time <= exemplar.time) newest[exemplar.bucket] = exemplar;
    }
  }
  return newest;
}
