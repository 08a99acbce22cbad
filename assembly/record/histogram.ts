// Recording into a histogram or a timer. A timer's rates follow from the count, at no cost here.
//
// These are plain stores, which another processor may see in any order. Readers allow for that.

import { freeRetiredIfDue } from '../collector';
import { Cell, Reservoir, ReservoirKind, Sketch } from '../layout';
import { one } from '../memory/floats';
import { scratch } from '../memory/scratch';
import { BucketSearch } from './buckets';
import { Gate } from './gate';
import { addToRing } from './ring';
import { addToSample, SampleShortcut } from './sample';
import { FULL_COUNT, rebuildAndAdd, SketchShortcut } from './sketch';

class Totals {
  @inline static add(cell: usize, value: f64): void {
    v128.store(cell, f64x2.add(v128.load(cell, Cell.COUNT), f64x2(one(), value)), Cell.COUNT);
  }
}

class FastPath {
  /** Records a value if that takes no call and no loop. */
  @inline static record(cell: usize, value: f64, withBuckets: bool): bool {
    const reservoir = load<usize>(cell, Cell.RESERVOIR);

    if (SketchShortcut.knows(reservoir, value)) {
      const place = SketchShortcut.placeOf(reservoir, value);
      const count = <u32>load<u16>(place, Sketch.COUNTS);
      if (count == FULL_COUNT) return false;

      Totals.add(cell, value);
      if (withBuckets) BucketSearch.count(load<usize>(cell, Cell.BUCKETS), value);
      SketchShortcut.addMoments(reservoir, value);
      store<u16>(place, count + 1, Sketch.COUNTS);
      return true;
    }

    const isSample = load<i32>(reservoir, Reservoir.KIND) == ReservoirKind.SAMPLE;
    if (!isSample && reservoir != 0) return false;
    if (!Gate.accepts(cell, value)) return false;
    if (isSample && !SampleShortcut.letsPass(reservoir)) return false;

    Totals.add(cell, value);
    if (withBuckets) BucketSearch.count(load<usize>(cell, Cell.BUCKETS), value);
    return true;
  }
}

/**
 * For a cell without fixed buckets. False if nothing was recorded, and `update` is to be tried.
 * With no call and no loop in it, V8 gives it no stack check and keeps all in registers.
 */
export function updateFast(cell: usize, generation: i32, value: f64): bool {
  if (!Gate.isCurrent(cell, generation)) return false;
  if (!Gate.isLeased(cell)) return false;
  return FastPath.record(cell, value, false);
}

/** False if nothing was recorded, for the caller to find out why. */
export function update(cell: usize, generation: i32, value: f64, now: f64): bool {
  if (!Gate.isOpenAt(cell, generation, now)) return false;

  const buckets = load<usize>(cell, Cell.BUCKETS);
  if (FastPath.record(cell, value, buckets != 0)) return true;
  return updateInFull(cell, value, now != Infinity);
}

/** Exported from the kernel only so that the compiler keeps it out of `update`. */
export function updateInFull(cell: usize, value: f64, isDated: bool): bool {
  if (!Gate.accepts(cell, value)) return false;

  const reservoir = load<usize>(cell, Cell.RESERVOIR);
  const kind = load<i32>(reservoir, Reservoir.KIND);
  const isSketch = kind == ReservoirKind.SKETCH && reservoir != 0;

  // After the process was stopped the lease is stale for a moment, and the first value may well be
  // the length of that stop. So an outlier has to be dated by the clock.
  if (isSketch && !isDated && SketchShortcut.isOutlier(reservoir, value)) return false;

  Totals.add(cell, value);
  const buckets = load<usize>(cell, Cell.BUCKETS);
  if (buckets != 0) BucketSearch.count(buckets, value);

  if (isSketch) {
    if (SketchShortcut.tryToAdd(reservoir, value)) return true;
    rebuildAndAdd(cell, value);
  } else if (kind == ReservoirKind.RING) {
    addToRing(reservoir, load<usize>(cell, Cell.SERIES), value);
  } else if (kind == ReservoirKind.SAMPLE) {
    addToSample(cell, value);
  }

  freeRetiredIfDue();
  return true;
}

/** Records the values in scratch into a cell that was just advanced. Returns how many it refused. */
export function updateMany(cell: usize, length: i32): i32 {
  const values = scratch();
  const withBuckets = load<usize>(cell, Cell.BUCKETS) != 0;

  let refused = 0;
  for (let index = 0; index < length; index++) {
    const value = load<f64>(values + (index << 3));
    if (FastPath.record(cell, value, withBuckets)) continue;
    if (!updateInFull(cell, value, true)) refused++;
  }
  return refused;
}
