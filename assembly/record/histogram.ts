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

  @inline static addWithBuckets(cell: usize, value: f64): void {
    Totals.add(cell, value);

    const buckets = load<usize>(cell, Cell.BUCKETS);
    if (buckets != 0) BucketSearch.count(buckets, value);
  }
}

/** Also true without any reservoir, where the fast path takes all but what a sketch refuses too. */
function hasSketch(cell: usize): bool {
  return load<i32>(load<usize>(cell, Cell.RESERVOIR), Reservoir.KIND) == ReservoirKind.SKETCH;
}

class FastPath {
  /** Records a value if that takes no call and no loop. */
  @inline static record(cell: usize, value: f64, withBuckets: bool, withScale: bool): bool {
    const reservoir = load<usize>(cell, Cell.RESERVOIR);

    if (SketchShortcut.knows(reservoir, value)) {
      const scaled = withScale ? value * load<f64>(reservoir, Sketch.SCALE) : value;
      const place = SketchShortcut.placeOf(reservoir, scaled);
      const count = <u32>load<u16>(place, Sketch.COUNTS);
      if (count == FULL_COUNT) return false;

      Totals.add(cell, value);
      if (withBuckets) BucketSearch.count(load<usize>(cell, Cell.BUCKETS), value);
      SketchShortcut.addMoments(reservoir, value);
      store<u16>(place, count + 1, Sketch.COUNTS);
      return true;
    }

    if (load<i32>(reservoir, Reservoir.KIND) == ReservoirKind.SAMPLE) {
      if (!Gate.accepts(cell, value)) return false;
      if (!SampleShortcut.letsPass(reservoir)) return false;
    } else {
      if (reservoir != 0) return false;
      if (!Gate.accepts(cell, value)) return false;
    }

    Totals.add(cell, value);
    if (withBuckets) BucketSearch.count(load<usize>(cell, Cell.BUCKETS), value);
    return true;
  }
}

/**
 * For a cell without fixed buckets or a scale. False if nothing was recorded, and `update` is to be tried.
 * With no call and no loop in it, V8 gives it no stack check and keeps all in registers.
 */
export function updateFast(cell: usize, generation: i32, value: f64): bool {
  if (!Gate.isCurrent(cell, generation)) return false;
  if (!Gate.isLeased(cell)) return false;
  return FastPath.record(cell, value, false, false);
}

/** False if nothing was recorded, for the caller to find out why. */
export function update(cell: usize, generation: i32, value: f64, now: f64): bool {
  if (!Gate.isOpenAt(cell, generation, now)) return false;

  const buckets = load<usize>(cell, Cell.BUCKETS);
  if (FastPath.record(cell, value, buckets != 0, true)) return true;

  if (!hasSketch(cell)) return updateSampler(cell, value);
  return updateSketch(cell, value, now != Infinity);
}

// The next two are exported from the kernel only so that the compiler keeps them out of `update`.

export function updateSketch(cell: usize, value: f64, isDated: bool): bool {
  if (!Gate.accepts(cell, value)) return false;

  // After the process was stopped the lease is stale for a moment, and the first value may well be
  // the length of that stop. So an outlier has to be dated by the clock.
  const sketch = load<usize>(cell, Cell.RESERVOIR);
  if (!isDated && SketchShortcut.isOutlier(sketch, value)) return false;

  Totals.addWithBuckets(cell, value);
  if (SketchShortcut.tryToAdd(sketch, value)) return true;

  rebuildAndAdd(cell, value);
  freeRetiredIfDue();
  return true;
}

export function updateSampler(cell: usize, value: f64): bool {
  if (!Gate.accepts(cell, value)) return false;
  Totals.addWithBuckets(cell, value);

  const reservoir = load<usize>(cell, Cell.RESERVOIR);
  if (load<i32>(reservoir, Reservoir.KIND) == ReservoirKind.SAMPLE) addToSample(cell, value);
  else addToRing(reservoir, load<usize>(cell, Cell.SERIES), value);
  return true;
}

/** Records the values in scratch into a cell that was just advanced. Returns how many it refused. */
export function updateMany(cell: usize, length: i32): i32 {
  const values = scratch();
  const withBuckets = load<usize>(cell, Cell.BUCKETS) != 0;

  let refused = 0;
  for (let index = 0; index < length; index++) {
    const value = load<f64>(values + (index << 3));
    if (FastPath.record(cell, value, withBuckets, true)) continue;

    const recorded = hasSketch(cell) ? updateSketch(cell, value, true) : updateSampler(cell, value);
    if (!recorded) refused++;
  }
  return refused;
}
