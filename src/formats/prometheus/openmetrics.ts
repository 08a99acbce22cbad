// What OpenMetrics forbids a typed family. A strict parser refuses the whole scrape for one such
// family, so it is written with the type `unknown`, under which the same samples are allowed.

import { stepDone, type Steps } from '../../base/steps.js';
import type { Columns } from '../../snapshot/columns.js';

import { type PrometheusFamily, quantileAt, quantilesOf } from './families.js';

function* hasNegativeQuantile(columns: Columns): Steps<boolean> {
  const lowest = Math.min(1, ...quantilesOf(columns.seriesList.definition));
  for (let row = 0; row < columns.distributions.length; row++) {
    const mayBe = columns.distributions.at(row)!.getMin() < 0;
    if (mayBe && quantileAt(columns, row, lowest) < 0) return true;
    if (stepDone()) yield;
  }
  return false;
}

export function* mustBeUntyped(family: PrometheusFamily, columns: Columns): Steps<boolean> {
  const { definition, clashesInOpenMetrics } = family;
  if (clashesInOpenMetrics || columns.sums.some((sum) => sum < 0 || Number.isNaN(sum))) return true;

  // A histogram with a negative bound may have no sum at all.
  if (definition.buckets) return definition.buckets.some((bound) => bound < 0);
  return definition.kind === 'histogram' && (yield* hasNegativeQuantile(columns));
}
