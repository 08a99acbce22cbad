// A series' exemplars, with the labels and in the unit that Prometheus shows.

import { LONGEST_EXEMPLAR } from '../../metrics/exemplars.js';
import type { TagPairs } from '../../names/tags.js';
import type { Columns } from '../../snapshot/columns.js';
import { divisorOf } from './families.js';
import { labelsOf } from './label-names.js';

export interface PrometheusExemplar {
  readonly labels: TagPairs;
  readonly value: number;
  /** Milliseconds since the epoch. */
  readonly time: number;
}

const NONE: readonly never[] = [];

/** Cleaning can lengthen a name, and a strict parser refuses a whole scrape for one long exemplar. */
function fits({ labels }: PrometheusExemplar): boolean {
  return [...labels.flat().join('')].length <= LONGEST_EXEMPLAR;
}

/** Oldest first. */
export function exemplarsAt(columns: Columns, row: number): readonly PrometheusExemplar[] {
  const recorded = columns.exemplars[row];
  if (!recorded?.length) return NONE;

  const divisor = divisorOf(columns.seriesList.definition);
  return recorded
    .map(({ pairs, value, time }) => ({ labels: labelsOf(pairs), value: value / divisor, time }))
    .filter(fits);
}

/** The newest exemplar of each bucket that has one. The unbounded bucket comes after `bounds`. */
export function newestByBucket(
  exemplars: readonly PrometheusExemplar[],
  bounds: readonly number[],
): readonly (PrometheusExemplar | undefined)[] {
  if (exemplars.length === 0) return NONE;

  const newest: PrometheusExemplar[] = [];
  for (const exemplar of exemplars) {
    newest[bounds.findLastIndex((bound) => bound < exemplar.value) + 1] = exemplar;
  }
  return newest;
}
