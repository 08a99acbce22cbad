// The exponential sketch.
//
// A record raises one count, which covers the sketch's whole life. Time is cut into slices of half
// a window, and a slice begins with a checkpoint of those counts. The window is the counts less the
// checkpoint of the oldest of the last three slices. So nothing is cleared under a reader, and a
// sketch that nobody writes needs no upkeep.

import {
  Cell,
  Directory,
  Octave,
  PAGE_BUCKETS,
  Reservoir,
  ReservoirKind,
  Sketch,
  SKETCH_SCALE,
  Slice,
  SLICES,
} from '../layout';
import { allocateBlob, freeBlob } from '../memory/allocator';
import { increase, one, publish } from '../memory/floats';
import { Need } from '../memory/heap';
import { normalOctaveOf, positionOf, SMALLEST_NORMAL } from './sketch-index';
import { freeDirectory, octaveIn, openOctave, takeCheckpoints } from './sketch-pages';

export function sliceAt(sketch: usize, index: i32): usize {
  return sketch + Sketch.FIRST_SLICE + index * Slice.BYTES;
}

export function sliceNumber(sketch: usize, now: f64): f64 {
  return floor(now / load<f64>(sketch, Sketch.SLICE_NANOS));
}

export function provideSketch(cell: usize, windowNanos: f64, scale: f64): bool {
  if (load<usize>(cell, Cell.RESERVOIR) != 0) return true;

  const sketch = allocateBlob(Sketch.BYTES, Need.RECORDING);
  if (sketch == 0) return false;

  store<i32>(sketch, ReservoirKind.SKETCH, Reservoir.KIND);
  store<f64>(sketch, scale, Sketch.SCALE);
  store<f64>(sketch, windowNanos / (SLICES - 1), Sketch.SLICE_NANOS);
  store<usize>(sketch, sliceAt(sketch, 0), Sketch.CURRENT_SLICE);
  for (let index = 0; index < SLICES; index++) {
    store<f64>(sliceAt(sketch, index), -Infinity, Slice.NUMBER);
  }

  atomic.store<usize>(cell, sketch, Cell.RESERVOIR);
  return true;
}

function beginSlice(sketch: usize, number: f64): void {
  const current = load<usize>(sketch, Sketch.CURRENT_SLICE);
  const index = (<i32>(current - sliceAt(sketch, 0)) / Slice.BYTES + 1) % SLICES;
  const slice = sliceAt(sketch, index);

  store<u64>(sketch, 0, Reservoir.KNOWN_SPAN);
  publish(slice + Slice.NUMBER, -Infinity);
  atomic.add<u32>(sketch, 1, Sketch.TURNS);

  takeCheckpoints(load<usize>(sketch, Sketch.POSITIVE), index);
  takeCheckpoints(load<usize>(sketch, Sketch.NEGATIVE), index);
  store<f64>(slice, load<f64>(sketch, Sketch.ZEROS), Slice.ZEROS_BEFORE);
  store<f64>(slice, 0, Slice.COUNT);
  store<f64>(slice, 0, Slice.SUM);
  store<f64>(slice, 0, Slice.SQUARES);
  store<f64>(slice, Infinity, Slice.MIN);
  store<f64>(slice, -Infinity, Slice.MAX);

  publish(slice + Slice.NUMBER, number);
  store<usize>(sketch, slice, Sketch.CURRENT_SLICE);
  atomic.add<u32>(sketch, 1, Sketch.TURNS);
}

/** Returns when the current slice ends. */
export function advanceSketch(sketch: usize, now: f64): f64 {
  const current = load<f64>(load<usize>(sketch, Sketch.CURRENT_SLICE), Slice.NUMBER);
  const number = max(current, sliceNumber(sketch, now));
  if (number > current) beginSlice(sketch, number);

  return (number + 1) * load<f64>(sketch, Sketch.SLICE_NANOS);
}

/** For a value in the known range, which needs no further checks and no call. */
export class SketchShortcut {
  @inline static knows(sketch: usize, value: f64): bool {
    const distance = reinterpret<u64>(value) - load<u64>(sketch, Reservoir.KNOWN_FROM);
    return distance < load<u64>(sketch, Reservoir.KNOWN_SPAN);
  }

  /** 0 if no value has fallen in that octave yet. */
  @inline static pageOf(sketch: usize, scaled: f64): usize {
    const directory = load<usize>(sketch, Sketch.POSITIVE);
    const index = normalOctaveOf(scaled) - load<i32>(directory, Directory.FIRST);
    return load<usize>(directory + index * Octave.BYTES, Directory.OCTAVES + Octave.PAGE);
  }

  @inline static count(page: usize, position: i32): void {
    const count = page + ((position & (PAGE_BUCKETS - 1)) << 3);
    store<u64>(count, load<u64>(count) + 1);
  }

  @inline static addMoments(sketch: usize, value: f64): void {
    const slice = load<usize>(sketch, Sketch.CURRENT_SLICE);
    const deviation = value - load<f64>(slice, Slice.SHIFT);
    const powers = f64x2(deviation, deviation * deviation);
    v128.store(slice, f64x2.add(v128.load(slice, Slice.SUM), powers), Slice.SUM);
    store<f64>(slice, load<f64>(slice, Slice.COUNT) + one(), Slice.COUNT);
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

export function addToSketch(sketch: usize, value: f64): void {
  // Extremes are written first and read last, so they enclose every count that a reader finds.
  addExtremes(load<usize>(sketch, Sketch.CURRENT_SLICE), value);
  SketchShortcut.addMoments(sketch, value);

  const scaled = value * load<f64>(sketch, Sketch.SCALE);
  if (scaled == 0) {
    increase(sketch + Sketch.ZEROS, 1);
    return;
  }

  const field = sketch + (scaled > 0 ? Sketch.POSITIVE : Sketch.NEGATIVE);
  const position = positionOf(abs(scaled));
  const octave = position >> SKETCH_SCALE;

  let page = load<usize>(octaveIn(load<usize>(field), octave), Octave.PAGE);
  if (page == 0) {
    page = openOctave(field, octave);
    if (page == 0) return;
  }

  SketchShortcut.count(page, position);
  if (scaled > SMALLEST_NORMAL) widenKnownRange(sketch, value);
}

export function freeSketch(sketch: usize): void {
  freeDirectory(load<usize>(sketch, Sketch.POSITIVE));
  freeDirectory(load<usize>(sketch, Sketch.NEGATIVE));
  freeBlob(sketch);
}
