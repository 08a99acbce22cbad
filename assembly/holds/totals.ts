// One cell's totals, a number at a time, for setting or moving them. Index 0 is the count and 1 the sum.
// The counts of the buckets follow. Nothing here passes through scratch, so any number of them fits.

import { Buckets, Cell } from '../layout';

import { bucketCounts } from '../record/buckets';

const FIRST_BUCKET: usize = 2;

export function setBound(cell: usize, index: usize, bound: f64): void {
  store<f64>(load<usize>(cell, Cell.BUCKETS) + (index << 3), bound, Buckets.BOUNDS);
}

function countAt(cell: usize, index: usize): usize {
  return bucketCounts(load<usize>(cell, Cell.BUCKETS)) + ((index - FIRST_BUCKET) << 3);
}

export function totalAt(cell: usize, index: usize): f64 {
  if (index < FIRST_BUCKET) return load<f64>(cell + (index << 3), Cell.COUNT);
  return <f64>load<i64>(countAt(cell, index));
}

export function setTotal(cell: usize, index: usize, total: f64): void {
  if (index < FIRST_BUCKET) store<f64>(cell + (index << 3), total, Cell.COUNT);
  else store<i64>(countAt(cell, index), <i64>total);
}
