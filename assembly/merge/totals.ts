// Sums over the cells of a series. Here and in the rest of this folder the caller is pinned, has
// checked that the series lives, and asks nothing of the writers.

import { firstCell, nextCell, seriesWithId } from '../catalog/series';
import { Cell, Rates, Series, Stripe } from '../layout';
import { observe } from '../memory/floats';
import { follow } from '../memory/growth';
import { emit, flush, scratch } from '../memory/scratch';
import { ownStripe } from '../memory/stripes';
import { boundCount, bucketCounts } from '../record/buckets';
import { averageAfter, AVERAGES, rateState, ticksAt } from '../record/rates';

/** With fixed buckets the count is theirs, so the two agree even while a record is half done. */
function cellCount(cell: usize): f64 {
  const buckets = follow(cell + Cell.BUCKETS);
  if (buckets == 0) return observe(cell + Cell.COUNT);

  let count: i64 = 0;
  for (let index: usize = 0; index <= boundCount(buckets); index++) {
    count += load<i64>(bucketCounts(buckets) + (index << 3));
  }
  return <f64>count;
}

export function mergeCount(series: usize): f64 {
  let count: f64 = 0;
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    count += cellCount(cell);
  }
  return count;
}

/** Replaces the ids in scratch by counts. A series that has died gets 0, and makes this false. */
export function mergeCounts(length: usize): bool {
  let allLive = true;
  for (let at = scratch(); at < scratch() + (length << 3); at += 8) {
    const series = seriesWithId(load<f64>(at));
    store<f64>(at, series == 0 ? 0 : mergeCount(series));
    if (series == 0) allLive = false;
  }
  return allLive;
}

export function mergeSum(series: usize): f64 {
  let sum: f64 = 0;
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    sum += observe(cell + Cell.SUM);
  }
  return sum;
}

function cellAverage(cell: usize, which: i32, ticks: f64): f64 {
  const rates = follow(cell + Cell.RATES);
  if (rates == 0) return 0;

  // This repeats only if the writer finished a tick meanwhile, so a dead writer cannot hold it up.
  let version: u32;
  let average: f64;
  do {
    version = atomic.load<u32>(rates, Rates.VERSION);
    average = averageAfter(rateState(rates, version), which, observe(cell + Cell.COUNT), ticks);
  } while (atomic.load<u32>(rates, Rates.VERSION) != version);

  return average;
}

/** Emits events a second: over the series' life, then over 1, 5 and 15 minutes. */
export function emitRates(series: usize, now: f64): void {
  const seconds = (now - load<f64>(series, Series.CREATED_AT)) / 1e9;
  emit(seconds > 0 ? mergeCount(series) / seconds : 0);

  // Nothing may be written to the null series.
  const ticks = series == 0 ? 0 : ticksAt(series, now);
  for (let which = 0; which < AVERAGES; which++) {
    let sum: f64 = 0;
    for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
      sum += cellAverage(cell, which, ticks);
    }
    emit(sum);
  }
}

export function mergeRates(series: usize, now: f64): void {
  emitRates(series, now);
  flush();
}

/** Emits the count of each of `length` fixed buckets, the unbounded one included. Returns their sum. */
export function emitFixedBuckets(series: usize, length: usize): f64 {
  let total: i64 = 0;
  const bytes = length << 3;
  for (let start: usize = 0; start < bytes; start += SUMS_BYTES) {
    total += emitBucketRange(series, start, min(bytes - start, SUMS_BYTES));
  }
  return <f64>total;
}

/** No sketch is merged while buckets are summed, so they use the room for a merge's sources. */
const SUMS_BYTES: usize = Stripe.BATCH - Stripe.MERGE_SOURCES;

function emitBucketRange(series: usize, start: usize, bytes: usize): i64 {
  const sums = ownStripe + Stripe.MERGE_SOURCES;
  for (let offset: usize = 0; offset < bytes; offset += 8) store<i64>(sums + offset, 0);

  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    const buckets = follow(cell + Cell.BUCKETS);
    if (buckets == 0) continue;

    const counts = bucketCounts(buckets) + start;
    for (let offset: usize = 0; offset < bytes; offset += 8) {
      store<i64>(sums + offset, load<i64>(sums + offset) + load<i64>(counts + offset));
    }
  }

  let total: i64 = 0;
  for (let offset: usize = 0; offset < bytes; offset += 8) {
    total += load<i64>(sums + offset);
    emit(<f64>load<i64>(sums + offset));
  }
  return total;
}
