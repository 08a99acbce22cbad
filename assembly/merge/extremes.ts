// Reading the least and the greatest value of histograms, over their life and since they were last taken.

import { firstCell, nextCell, seriesWithId } from '../catalog/series';
import { Cell, Extremes, Series } from '../layout';
import { observe } from '../memory/floats';
import { follow } from '../memory/growth';
import { emit, flush } from '../memory/scratch';
import { extremesOf } from '../record/buckets';

function take(address: usize, none: f64): f64 {
  return reinterpret<f64>(atomic.xchg<i64>(address, reinterpret<i64>(none)));
}

/**
 * Emits the lifetime minimum and maximum of a series. With a `taker` other than 0, it takes the
 * recent ones away and emits those too, or NaN if another taker has had some since this one last came.
 */
export function mergeExtremes(seriesId: f64, taker: i32): void {
  const series = seriesWithId(seriesId);
  let least: f64 = Infinity;
  let greatest: f64 = -Infinity;
  let recentLeast: f64 = Infinity;
  let recentGreatest: f64 = -Infinity;

  const takes = taker != 0 && series != 0;
  const lastTaker = takes ? atomic.xchg<i32>(series, taker, Series.EXTREMES_TAKER) : 0;

  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    const extremes = extremesOf(follow(cell + Cell.BUCKETS));
    if (extremes == 0) continue;

    least = min(least, observe(extremes + Extremes.MIN));
    greatest = max(greatest, observe(extremes + Extremes.MAX));
    if (!takes) continue;

    recentLeast = min(recentLeast, take(extremes + Extremes.RECENT_MIN, Infinity));
    recentGreatest = max(recentGreatest, take(extremes + Extremes.RECENT_MAX, -Infinity));
  }

  const isWhole = lastTaker == 0 || lastTaker == taker;
  emit(least);
  emit(greatest);
  emit(isWhole ? recentLeast : NaN);
  emit(isWhole ? recentGreatest : NaN);
  flush();
}
