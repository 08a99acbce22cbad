import { hasCustomReservoir } from '../engine/resolved-definition.js';
import type { Series } from '../engine/series.js';
import { feedOwnReservoir } from './reservoirs/binding.js';

/** One correction takes about ten milliseconds at most. What is beyond counts as dropped. */
const MOST_OMITTED = 1_000_000;

/** As HdrHistogram does: the duration less one interval, less two, and so on down to one interval. */
export function recordOmitted(series: Series, nanos: number, intervalNanos: number): void {
  const omitted = Math.floor(nanos / intervalNanos) - 1;
  if (!(omitted > 0 && omitted < Infinity)) return;

  const waits = new Float64Array(Math.min(omitted, MOST_OMITTED));
  for (let index = 0; index < waits.length; index++) {
    waits[index] = nanos - (index + 1) * intervalNanos;
  }

  series.updateMany(waits);
  if (hasCustomReservoir(series.resolved)) waits.forEach((wait) => feedOwnReservoir(series, wait));

  if (omitted > waits.length) {
    const reason = `one duration may be corrected by at most ${MOST_OMITTED} others`;
    series.drop(reason, Math.min(omitted - waits.length, 2 ** 31 - 1));
  }
}
