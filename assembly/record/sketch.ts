// The exponential sketch.
//
// Time is cut into slices of half a window. The window is the last three slices, and the sketch's
// whole life is those and one more part, for all older values. Each part has a run of packed buckets.
// New values wait outside the runs: in a short list of keys, or, in a busy sketch, in pages of counts.
//
// All of that is one block. When a slice ends, the list is full or a count is, the writer builds
// another block with everything packed, and publishes it with one store. So nothing is cleared under
// a reader, a writer that dies leaves a whole sketch, and one that nobody writes needs no upkeep.
//
// Without memory for that block the sketch notes a fault, and readers leave out what it affects.

import {
  Cell,
  COUNT_BYTES,
  LIST_KEYS,
  LOST_VALUES,
  Pages,
  Reservoir,
  Sketch,
  Slice,
  SLICES,
} from '../layout';
import { one, publish } from '../memory/floats';
import { countAt, CURRENT_PART, firstKey, keyCount, sliceAt, sliceNumber } from '../sketch/block';
import { keyOf, normalKeyOf, SMALLEST_NORMAL } from '../sketch/keys';
import { emptySketch, successorOf } from '../sketch/rebuild';
import { replaceReservoir } from './reservoir';

export const FULL_COUNT: u32 = 0xffff;

export function provideSketch(cell: usize, windowNanos: f64, scale: f64): bool {
  if (load<usize>(cell, Cell.RESERVOIR) == 0) {
    atomic.store<usize>(cell, emptySketch(windowNanos / (SLICES - 1), scale), Cell.RESERVOIR);
  }
  return load<usize>(cell, Cell.RESERVOIR) != 0;
}

function noteFaults(sketch: usize, faults: i32): void {
  atomic.or<i32>(sketch, faults, Sketch.FAULTS);
}

function beginSlice(cell: usize, sketch: usize, number: f64): void {
  const isUsed = load<f64>(sliceAt(sketch, 0), Slice.NUMBER) != -Infinity;
  const successor = isUsed ? successorOf(sketch, true) : 0;

  if (successor != 0) {
    store<f64>(sliceAt(successor, 0), number, Slice.NUMBER);
    replaceReservoir(cell, successor);
    return;
  }

  // A used slice goes on under the new number, with values that do not belong in it.
  if (isUsed) noteFaults(sketch, CURRENT_PART);
  publish(sliceAt(sketch, 0) + Slice.NUMBER, number);
}

/** Returns when the current slice ends. */
export function advanceSketch(cell: usize, now: f64): f64 {
  const sketch = load<usize>(cell, Cell.RESERVOIR);
  const current = load<f64>(sliceAt(sketch, 0), Slice.NUMBER);
  const number = max(current, sliceNumber(sketch, now));
  const end = (number + 1) * load<f64>(sketch, Sketch.SLICE_NANOS);

  if (number > current) beginSlice(cell, sketch, number);
  return end;
}

/** What a record does without a call. */
export class SketchShortcut {
  /** Whether the value is in the known range, and so needs no further checks. */
  @inline static knows(sketch: usize, value: f64): bool {
    const distance = reinterpret<u64>(value) - load<u64>(sketch, Reservoir.KNOWN_FROM);
    return distance < load<u64>(sketch, Reservoir.KNOWN_SPAN);
  }

  /** The value's count lies `Sketch.COUNTS` after this address. */
  @inline static placeOf(sketch: usize, scaled: f64): usize {
    // Later loads may wait for this address, so as little as possible follows the table's answer.
    const first = load<i32>(sketch, Sketch.POSITIVE + Pages.FIRST_KEY);
    return sketch - first * COUNT_BYTES + normalKeyOf(scaled) * COUNT_BYTES;
  }

  @inline static addMoments(sketch: usize, value: f64): void {
    const deviation = value - load<f64>(sketch, Sketch.CURRENT_SLICE + Slice.SHIFT);
    const powers = f64x2(deviation, deviation * deviation);
    const sums = f64x2.add(v128.load(sketch, Sketch.CURRENT_SLICE + Slice.SUM), powers);
    v128.store(sketch, sums, Sketch.CURRENT_SLICE + Slice.SUM);

    const count = load<f64>(sketch, Sketch.CURRENT_SLICE + Slice.COUNT);
    store<f64>(sketch, count + one(), Sketch.CURRENT_SLICE + Slice.COUNT);
  }

  /** Whether the value is over twice the greatest of the current slice. */
  @inline static isOutlier(sketch: usize, value: f64): bool {
    const greatest = load<f64>(sketch, Sketch.CURRENT_SLICE + Slice.MAX);
    return value - greatest > abs(greatest);
  }

  /** Adds any finite value, unless that takes the list and the list is full. */
  @inline static tryToAdd(sketch: usize, value: f64): bool {
    const scaled = value * load<f64>(sketch, Sketch.SCALE);
    const key = keyOf(scaled);
    const count = countWithRoom(sketch, key);
    const listed = load<i32>(sketch, Sketch.LISTED);
    if (count == 0 && key != 0 && listed == LIST_KEYS) return false;

    addExtremes(sliceAt(sketch, 0), value);
    SketchShortcut.addMoments(sketch, value);

    if (count != 0) {
      store<u16>(count, load<u16>(count) + 1);
      if (scaled > SMALLEST_NORMAL) widenKnownRange(sketch, value);
    } else if (key == 0) {
      store<u64>(sketch, load<u64>(sketch, Sketch.ZEROS) + 1, Sketch.ZEROS);
    } else {
      store<i32>(sketch + (listed << 2), key, Sketch.LIST);
      store<i32>(sketch, listed + 1, Sketch.LISTED);
    }
    return true;
  }
}

function addExtremes(slice: usize, value: f64): void {
  if (load<f64>(slice, Slice.COUNT) == 0) store<f64>(slice, value, Slice.SHIFT);
  if (value < load<f64>(slice, Slice.MIN)) store<f64>(slice, value, Slice.MIN);
  if (value > load<f64>(slice, Slice.MAX)) store<f64>(slice, value, Slice.MAX);
}

/** A thread that dies between the two stores leaves a narrower range, which is as true. */
function widenKnownRange(sketch: usize, value: f64): void {
  const bits = reinterpret<u64>(value);
  const span = load<u64>(sketch, Reservoir.KNOWN_SPAN);
  const from = span == 0 ? bits : load<u64>(sketch, Reservoir.KNOWN_FROM);

  store<u64>(sketch, min(from, bits), Reservoir.KNOWN_FROM);
  store<u64>(sketch, max(from + span, bits + 1) - min(from, bits), Reservoir.KNOWN_SPAN);
}

/** The address of the key's count, or 0 if no page has the key or its count is full. */
function countWithRoom(sketch: usize, key: i32): usize {
  const sign: usize = key > 0 ? Sketch.POSITIVE : Sketch.NEGATIVE;
  if (<u32>(key - firstKey(sketch, sign)) >= <u32>keyCount(sketch, sign)) return 0;

  const count = countAt(sketch, sign, key);
  return <u32>load<u16>(count) < FULL_COUNT ? count : 0;
}

/** Replaces the sketch by one with an empty list and empty pages, and adds the value to that. */
export function rebuildAndAdd(cell: usize, value: f64): void {
  const sketch = load<usize>(cell, Cell.RESERVOIR);

  // Once a slice has lost a value nothing of it is shown, so the next attempt is left to the turn.
  const lost = CURRENT_PART | LOST_VALUES;
  if ((load<i32>(sketch, Sketch.FAULTS) & lost) == lost) return;

  const successor = successorOf(sketch, false);
  if (successor == 0) {
    noteFaults(sketch, lost);
    return;
  }

  SketchShortcut.tryToAdd(successor, value);
  replaceReservoir(cell, successor);
}
