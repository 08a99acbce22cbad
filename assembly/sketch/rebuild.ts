// Making the successor of a sketch: the same values, all in runs, with an empty list and empty pages.

import {
  COUNT_BYTES,
  LIST_KEYS,
  LOST_VALUES,
  PAGE_BUCKETS,
  Pages,
  PARTS,
  Reservoir,
  ReservoirKind,
  Sketch,
  Slice,
  SLICES,
} from '../layout';
import { allocateReservoir } from '../memory/allocator';
import { countAt, firstKey, keyCount, listedKey, runStart, sliceAt } from './block';
import { NOWHERE, packRun } from './runs';

/** A sketch gets pages once a slice has so many values, and gives them up after one with fewer. */
const BUSY_VALUES: f64 = 4 * LIST_KEYS;

/** The pages of one sign cover no more than this. Values that are further off go to the list. */
const MOST_PAGED_KEYS = 64 * PAGE_BUCKETS;

/** The fields of `Pages` in one long. */
type Coverage = u64;

function keysIn(coverage: Coverage): i32 {
  return <i32>(coverage >> (8 * Pages.KEYS));
}

function cover(coverage: Coverage, key: i32): Coverage {
  let first = key & -PAGE_BUCKETS;
  let end = first + PAGE_BUCKETS;
  if (coverage != 0) {
    first = min(first, <i32>coverage);
    end = max(end, <i32>coverage + keysIn(coverage));
  }

  if (end - first > MOST_PAGED_KEYS) return coverage;
  return ((<u64>(end - first)) << (8 * Pages.KEYS)) | (<u64>(<u32>first));
}

function isPageUsed(page: usize): bool {
  for (let offset = 0; offset < PAGE_BUCKETS * COUNT_BYTES; offset += 16) {
    if (v128.any_true(v128.load(page + offset))) return true;
  }
  return false;
}

/** The next values will probably fall where the last ones did. */
function expectedCoverage(sketch: usize, sign: usize): Coverage {
  if (load<f64>(sliceAt(sketch, 0), Slice.COUNT) < BUSY_VALUES) return 0;

  let coverage: Coverage = 0;
  const end = firstKey(sketch, sign) + keyCount(sketch, sign);
  for (let key = firstKey(sketch, sign); key < end; key += PAGE_BUCKETS) {
    if (isPageUsed(countAt(sketch, sign, key))) coverage = cover(coverage, key);
  }

  for (let index = 0; index < load<i32>(sketch, Sketch.LISTED); index++) {
    const key = listedKey(sketch, index);
    if (sign == (key > 0 ? Sketch.POSITIVE : Sketch.NEGATIVE)) coverage = cover(coverage, key);
  }
  return coverage;
}

/** Which of the old parts make up a new one. In a turn each moves up, and the last keeps its own. */
function partsFor(part: i32, turning: bool): i32 {
  if (!turning) return 1 << part;
  return ((1 << part) >> 1) | (part == SLICES ? 1 << part : 0);
}

function clearSlice(slice: usize): void {
  store<f64>(slice, Infinity, Slice.MIN);
  store<f64>(slice, -Infinity, Slice.MAX);
  store<f64>(slice, -Infinity, Slice.NUMBER);
}

function allocateSketch(bytes: usize, sliceNanos: f64, scale: f64): usize {
  const sketch = allocateReservoir(Sketch.COUNTS + bytes);
  if (sketch == 0) return 0;

  store<i32>(sketch, ReservoirKind.SKETCH, Reservoir.KIND);
  store<f64>(sketch, sliceNanos, Sketch.SLICE_NANOS);
  store<f64>(sketch, scale, Sketch.SCALE);
  for (let index = 0; index < SLICES; index++) clearSlice(sliceAt(sketch, index));
  return sketch;
}

/** Returns 0 without room. */
export function emptySketch(sliceNanos: f64, scale: f64): usize {
  const sketch = allocateSketch(0, sliceNanos, scale);
  for (let part = 0; sketch != 0 && part < PARTS; part++) {
    store<usize>(sketch + (part << 2), Sketch.COUNTS, Sketch.RUN_ENDS);
  }
  return sketch;
}

/** In a turn the new sketch's current slice is an unused one. Returns 0 without room. */
export function successorOf(old: usize, turning: bool): usize {
  const positive = expectedCoverage(old, Sketch.POSITIVE);
  const negative = expectedCoverage(old, Sketch.NEGATIVE);

  let bytes = <usize>((keysIn(positive) + keysIn(negative)) * COUNT_BYTES);
  for (let part = 0; part < PARTS; part++) bytes += packRun(old, partsFor(part, turning), NOWHERE);

  const sliceNanos = load<f64>(old, Sketch.SLICE_NANOS);
  const sketch = allocateSketch(bytes, sliceNanos, load<f64>(old, Sketch.SCALE));
  if (sketch == 0) return 0;

  store<Coverage>(sketch, positive, Sketch.POSITIVE);
  store<Coverage>(sketch, negative, Sketch.NEGATIVE);
  for (let part = 0; part < PARTS; part++) {
    const start = runStart(sketch, part);
    const end = start + packRun(old, partsFor(part, turning), start);
    store<usize>(sketch + (part << 2), end - sketch, Sketch.RUN_ENDS);
  }

  const shift = turning ? 1 : 0;
  memory.copy(sliceAt(sketch, shift), sliceAt(old, 0), (SLICES - shift) * Slice.BYTES);

  const faults = load<i32>(old, Sketch.FAULTS);
  const ofSlices = (faults << shift) & (LOST_VALUES - 1);
  store<i32>(sketch, ofSlices | (faults & LOST_VALUES), Sketch.FAULTS);
  return sketch;
}
