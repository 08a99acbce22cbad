// Merging the buckets of a series' sketches, an octave at a time.

import { firstCell, nextCell } from '../catalog/series';
import {
  Cell,
  Octave,
  PAGE_BUCKETS,
  PAGE_BYTES,
  Sketch,
  SKETCH_SCALE,
  Slice,
  SLICES,
  Stripe,
} from '../layout';
import { observe } from '../memory/floats';
import { follow } from '../memory/growth';
import { emit, flush } from '../memory/scratch';
import { ownStripe } from '../memory/stripes';
import { sliceAt, sliceNumber } from '../record/sketch';
import { endOctave, firstOctave, octaveIn } from '../record/sketch-pages';

/** In place of the index of the slice where a reading starts. */
const LIFETIME = -1;
const NOTHING = -2;

export function isInWindow(sketch: usize, slice: usize, now: f64): bool {
  return observe(slice + Slice.NUMBER) > sliceNumber(sketch, now) - SLICES;
}

/** A `now` of NaN asks for the whole life. */
function startOfReading(sketch: usize, now: f64): i32 {
  if (sketch == 0) return NOTHING;
  if (isNaN(now)) return LIFETIME;

  let start = NOTHING;
  let oldest: f64 = Infinity;
  for (let index = 0; index < SLICES; index++) {
    const slice = sliceAt(sketch, index);
    const number = observe(slice + Slice.NUMBER);
    if (number < oldest && isInWindow(sketch, slice, now)) {
      start = index;
      oldest = number;
    }
  }
  return start;
}

/** Adds one cell's counts of an octave to `sums`. Returns a bit for each bucket that it changed. */
function addOctave(sums: usize, cell: usize, sign: usize, octave: i32, now: f64): u64 {
  const sketch = follow(cell + Cell.RESERVOIR);
  if (sketch == 0) return 0;

  const record = octaveIn(follow(sketch + sign), octave);
  const page = follow(record + Octave.PAGE);
  if (page == 0) return 0;

  const start = startOfReading(sketch, now);
  if (start == NOTHING) return 0;

  // A null checkpoint is read too: the memory starts with a page of zeros.
  const checkpoint = start == LIFETIME ? 0 : follow(record + Octave.CHECKPOINTS + (start << 2));
  let unchanged: u64 = 0;
  for (let offset = 0; offset < PAGE_BYTES; offset += 16) {
    const counts = i64x2.sub(v128.load(page + offset), v128.load(checkpoint + offset));
    v128.store(sums + offset, i64x2.add(v128.load(sums + offset), counts));
    unchanged |= (<u64>i64x2.bitmask(i64x2.eq(counts, i64x2.splat(0)))) << (offset >> 3);
  }
  return ~unchanged;
}

/** Most buckets are empty. A branch on each was mispredicted so often that it doubled a reading. */
function emitOctave(series: usize, sign: usize, octave: i32, now: f64): void {
  const sums = ownStripe + Stripe.MERGE_PAGE;

  let used: u64 = 0;
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    used |= addOctave(sums, cell, sign, octave, now);
  }

  const rising = sign == Sketch.POSITIVE;
  while (used != 0) {
    const bucket = <i32>(rising ? ctz(used) : PAGE_BUCKETS - 1 - clz(used));
    used ^= (<u64>1) << bucket;

    const count = load<i64>(sums + (bucket << 3));
    store<i64>(sums + (bucket << 3), 0);
    if (count <= 0) continue;

    const key = (octave << SKETCH_SCALE) + bucket + 1;
    emit(rising ? key : -key);
    emit(<f64>count);
  }
}

function emitSign(series: usize, sign: usize, now: f64): void {
  let first = i32.MAX_VALUE;
  let end = 0;
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    const directory = follow(follow(cell + Cell.RESERVOIR) + sign);
    if (directory == 0) continue;

    first = min(first, firstOctave(directory));
    end = max(end, endOctave(directory));
  }

  for (let octave = first; octave < end; octave++) {
    emitOctave(series, sign, sign == Sketch.POSITIVE ? octave : first + end - 1 - octave, now);
  }
}

function emitZeros(series: usize, now: f64): void {
  let zeros: f64 = 0;
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    const sketch = follow(cell + Cell.RESERVOIR);
    const start = startOfReading(sketch, now);
    if (start == NOTHING) continue;

    if (start != LIFETIME) zeros -= observe(sliceAt(sketch, start) + Slice.ZEROS_BEFORE);
    zeros += observe(sketch + Sketch.ZEROS);
  }

  if (zeros > 0) {
    emit(0);
    emit(zeros);
  }
}

/**
 * Emits a key and a count for each bucket in use, in rising order of value. A key is the bucket's
 * index plus `POSITION_BIAS`, negated for negative values, or 0 for the zeros.
 */
export function mergeSketch(series: usize, now: f64): void {
  // The stripe's last owner may have died with sums in here.
  memory.fill(ownStripe + Stripe.MERGE_PAGE, 0, PAGE_BYTES);

  emitSign(series, Sketch.NEGATIVE, now);
  emitZeros(series, now);
  emitSign(series, Sketch.POSITIVE, now);
  flush();
}

/** If this differs before and after a reading, a slice was reused under it. */
export function sketchTurns(series: usize): i32 {
  let turns = 0;
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    turns += atomic.load<i32>(follow(cell + Cell.RESERVOIR), Sketch.TURNS);
  }
  return turns;
}
