// Reading a batch of histograms or timers with one call.

import { seriesWithId } from '../catalog/series';
import { Stripe } from '../layout';
import { emit, flush, scratch } from '../memory/scratch';
import { ownStripe } from '../memory/stripes';
import { emitLifetime, emittedValues, emitWindow } from './sketch';
import { emitFixedBuckets, emitRates, mergeCount, mergeSum } from './totals';
import { warmUp } from './warm-up';

export function mergeWindow(series: usize, now: f64): void {
  emitWindow(series, now);
  flush();
}

/**
 * The series' ids are in scratch. For each it emits a row: the sketch's window unless `windowNow` is
 * NaN, its lifetime buckets if asked, the rates unless `ratesNow` is NaN, so many fixed buckets, the
 * count and the sum. After all rows come the lengths of each one's window and lifetime buckets.
 *
 * A series that has died reads as the null series, which is empty, and makes this false.
 */
export function mergeDistributions(
  length: usize,
  windowNow: f64,
  withLifetime: bool,
  ratesNow: f64,
  buckets: usize,
): bool {
  const start = ownStripe + Stripe.BATCH;
  const end = start + (length << 3);
  const withWindow = !isNaN(windowNow);

  for (let at = start; at < end; at += 8) store<f64>(at, load<f64>(scratch() + (at - start)));
  if (length > 1) warmUp(start, end, withWindow || withLifetime);

  let allLive = true;
  for (let at = start; at < end; at += 8) {
    const series = seriesWithId(load<f64>(at));
    if (series == 0) allLive = false;

    store<i32>(at, withWindow ? emitWindow(series, windowNow) : 0);
    store<i32>(at, withLifetime ? emitLifetime(series) : 0, 4);
    if (!isNaN(ratesNow)) emitRates(series, ratesNow);

    // A value may show in the sketch before it does in the count.
    const sketched = withWindow || withLifetime ? <f64>emittedValues : 0;
    emit(buckets != 0 ? emitFixedBuckets(series, buckets) : max(mergeCount(series), sketched));
    emit(mergeSum(series));
  }

  for (let at = start; at < end; at += 4) emit(load<i32>(at));
  flush();
  return allLive;
}
