// Reading the sketches of a series. Each cell's block is looked up once, so that the buckets and the
// moments are of the same one.

import { firstCell, nextCell } from '../catalog/series';
import {
  Cell,
  LOST_VALUES,
  PARTS,
  Reservoir,
  ReservoirKind,
  Sketch,
  Slice,
  SLICES,
} from '../layout';
import { observe } from '../memory/floats';
import { follow } from '../memory/growth';
import { emit } from '../memory/scratch';
import { sliceAt, sliceNumber } from '../sketch/block';
import { exportedKey, keyOf } from '../sketch/keys';
import {
  addSource,
  beginMerge,
  Merge,
  mergedCount,
  mergedKey,
  sourceCount,
  sourceParts,
  sourceSketch,
} from '../sketch/merger';

/** In place of how many numbers were emitted: a sketch had no memory for some of its values. */
const INCOMPLETE = -1;

const ALL_PARTS = (1 << PARTS) - 1;
const MOMENTS = 4;

/** How many values the buckets that were last emitted hold, and the first of their keys. */
export let emittedValues: u64 = 0;
let leastKey = 0;

/** A reader that was put off between a count and its sums reads them again, this often at most. */
const ATTEMPTS = 4;

let count: f64 = 0;
let sum: f64 = 0;
let squaredDeviations: f64 = 0;

function addSlice(slice: usize): void {
  let sliceCount: f64 = 0;
  let shifted: f64 = 0;
  let squares: f64 = 0;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    sliceCount = observe(slice + Slice.COUNT);
    shifted = observe(slice + Slice.SUM);
    squares = observe(slice + Slice.SQUARES);
    if (observe(slice + Slice.COUNT) - sliceCount <= sliceCount / 1024) break;
  }
  if (sliceCount == 0) return;

  const sliceSum = observe(slice + Slice.SHIFT) * sliceCount + shifted;
  squaredDeviations += max(0, squares - shifted * (shifted / sliceCount));

  // Chan's rule for the variance of two groups together.
  if (count > 0) {
    const gap = sliceSum / sliceCount - sum / count;
    squaredDeviations += (gap * gap * count * sliceCount) / (count + sliceCount);
  }
  count += sliceCount;
  sum += sliceSum;
}

/** Emits the minimum, the maximum, the mean and the sample variance of the merge that just ended. */
function emitMoments(): void {
  let least: f64 = Infinity;
  let greatest: f64 = -Infinity;
  count = 0;
  sum = 0;
  squaredDeviations = 0;

  for (let source = 0; source < sourceCount; source++) {
    for (let index = 0; index < SLICES; index++) {
      if ((sourceParts(source) & (1 << index)) == 0) continue;

      const slice = sliceAt(sourceSketch(source), index);
      addSlice(slice);
      least = min(least, observe(slice + Slice.MIN));
      greatest = max(greatest, observe(slice + Slice.MAX));
    }
  }

  // A value's bucket may show before its moments do. With NaN for these, the buckets stand in.
  const scale = load<f64>(sourceSketch(0), Sketch.SCALE);
  const enclosed =
    least <= greatest && keyOf(least * scale) <= leastKey && keyOf(greatest * scale) >= mergedKey;

  emit(enclosed ? least : NaN);
  emit(enclosed ? greatest : NaN);
  emit(enclosed ? sum / count : NaN);
  emit(!enclosed ? NaN : count > 1 ? squaredDeviations / (count - 1) : 0);
}

/** Emits a key and a count for each bucket in use, in rising order. Returns how many numbers. */
function emitBuckets(): i32 {
  let numbers = 0;
  let values: u64 = 0;

  for (; Merge.next(); numbers += 2) {
    if (numbers == 0) leastKey = mergedKey;
    values += mergedCount;
    emit(exportedKey(mergedKey));
    emit(<f64>(<i64>mergedCount));
  }
  emittedValues = values;
  return numbers;
}

function sketchOf(cell: usize): usize {
  const reservoir = follow(cell + Cell.RESERVOIR);
  return load<i32>(reservoir, Reservoir.KIND) == ReservoirKind.SKETCH ? reservoir : 0;
}

function partsInWindow(sketch: usize, now: f64): i32 {
  const expired = sliceNumber(sketch, now) - SLICES;

  let parts = 0;
  for (let index = 0; index < SLICES; index++) {
    if (observe(sliceAt(sketch, index) + Slice.NUMBER) > expired) parts |= 1 << index;
  }
  return parts;
}

/** Emits the window's buckets and moments, or nothing if it is empty or not known. Says how many. */
export function emitWindow(series: usize, now: f64): i32 {
  beginMerge();
  emittedValues = 0;

  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    const sketch = sketchOf(cell);
    if (sketch == 0) continue;

    const parts = partsInWindow(sketch, now);
    if (parts & atomic.load<i32>(sketch, Sketch.FAULTS)) return 0;
    if (parts != 0) addSource(sketch, parts);
  }

  const numbers = emitBuckets();
  if (numbers == 0) return 0;

  emitMoments();
  return numbers + MOMENTS;
}

/** Emits the buckets of the series' whole life. Returns how many numbers, or `INCOMPLETE`. */
export function emitLifetime(series: usize): i32 {
  beginMerge();
  emittedValues = 0;

  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    const sketch = sketchOf(cell);
    if (sketch == 0) continue;

    if (atomic.load<i32>(sketch, Sketch.FAULTS) & LOST_VALUES) return INCOMPLETE;
    addSource(sketch, ALL_PARTS);
  }
  return emitBuckets();
}
