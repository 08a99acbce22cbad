// The priority sample behind the uniform and the exponentially decaying reservoirs.
//
// A value's priority is exp(alpha × second) over a uniform draw, and the highest priorities stay.
// With alpha 0 that is a uniform sample. Priorities mean the same in every thread, so the highest
// among all cells are exactly what one reservoir would have kept. They are held as logarithms, which
// never overflow and need no rescaling.
//
// Most values do not enter, so there is no draw for each. One draw says how many will pass by first.
// The slots double as they fill, up to the sample's size.

import { Cell, Reservoir, ReservoirKind, Sample, SampleSlot } from '../layout';
import { allocateReservoir } from '../memory/allocator';
import { draw } from './random';
import { replaceReservoir } from './reservoir';

const FIRST_CAPACITY: u32 = 12;

export function sampleSlot(sample: usize, index: u32): usize {
  return sample + Sample.SLOTS + index * SampleSlot.BYTES;
}

function heapOf(sample: usize): usize {
  return sampleSlot(sample, load<u32>(sample, Sample.SIZE));
}

function priorityAt(heap: usize, index: u32): f64 {
  return load<f64>(load<usize>(heap + (index << 2)), SampleSlot.PRIORITY);
}

function siftDown(heap: usize, size: u32, index: u32): void {
  const slot = load<usize>(heap + (index << 2));
  const priority = load<f64>(slot, SampleSlot.PRIORITY);

  for (let child: u32 = 2 * index + 1; child < size; child = 2 * index + 1) {
    if (child + 1 < size) child += <u32>(priorityAt(heap, child + 1) < priorityAt(heap, child));
    if (priorityAt(heap, child) >= priority) break;

    store<usize>(heap + (index << 2), load<usize>(heap + (child << 2)));
    index = child;
  }
  store<usize>(heap + (index << 2), slot);
}

function isFull(sample: usize): bool {
  return load<u32>(sample, Sample.FILLED) == load<u32>(sample, Sample.SIZE);
}

function logWeight(sample: usize): f64 {
  return load<f64>(sample, Sample.ALPHA) * load<f64>(sample, Sample.SECOND);
}

/** The wait for the next entry has no memory, so it can be drawn anew whenever the odds change. */
function setOdds(sample: usize): void {
  const lowest = isFull(sample) ? priorityAt(heapOf(sample), 0) : -Infinity;
  const odds = min(1, Math.exp(logWeight(sample) - lowest));
  const passing = odds < 1 ? Math.log(draw()) / Math.log1p(-odds) : 0;

  store<f64>(sample, odds, Sample.ODDS);
  store<u64>(sample, <u64>passing, Sample.PASSING);
}

function buildHeap(sample: usize): void {
  const heap = heapOf(sample);
  const size = load<u32>(sample, Sample.SIZE);

  for (let index: u32 = 0; index < size; index++) {
    store<usize>(heap + (index << 2), sampleSlot(sample, index));
  }
  for (let index = size >> 1; index > 0; index--) {
    siftDown(heap, size, index - 1);
  }
}

function allocateSample(size: u32, wanted: u32): usize {
  const capacity = min(wanted, size);
  const heapBytes = capacity == size ? size << 2 : 0;

  const sample = allocateReservoir(sampleSlot(0, capacity) + heapBytes);
  if (sample == 0) return 0;

  store<i32>(sample, ReservoirKind.SAMPLE, Reservoir.KIND);
  store<u32>(sample, size, Sample.SIZE);
  store<u32>(sample, capacity, Sample.CAPACITY);
  return sample;
}

export function provideSample(cell: usize, size: u32, alpha: f64): bool {
  let sample = load<usize>(cell, Cell.RESERVOIR);

  if (sample == 0) {
    sample = allocateSample(size, FIRST_CAPACITY);
    if (sample == 0) return false;

    store<f64>(sample, -Infinity, Sample.LOST_PRIORITY);
    store<f64>(sample, alpha, Sample.ALPHA);
    atomic.store<usize>(cell, sample, Cell.RESERVOIR);
  }

  // The last stripe owner may have died in the middle of a sift.
  if (isFull(sample)) buildHeap(sample);
  setOdds(sample);
  return true;
}

/** Returns when the weight of new values next rises. As in Dropwizard, age is in whole seconds. */
export function advanceSample(sample: usize, now: f64): f64 {
  if (load<f64>(sample, Sample.ALPHA) == 0) return Infinity;

  const second = floor(now / 1e9);
  if (second != load<f64>(sample, Sample.SECOND)) {
    store<f64>(sample, second, Sample.SECOND);
    setOdds(sample);
  }
  return (second + 1) * 1e9;
}

function admit(sample: usize, value: f64, priority: f64): void {
  const heap = heapOf(sample);
  const filled = load<u32>(sample, Sample.FILLED);
  const wasFull = isFull(sample);
  const slot = wasFull ? load<usize>(heap) : sampleSlot(sample, filled);

  store<f64>(slot, value, SampleSlot.VALUE);
  store<f64>(slot, load<f64>(sample, Sample.SECOND), SampleSlot.SECOND);
  store<f64>(slot, priority, SampleSlot.PRIORITY);

  if (wasFull) {
    siftDown(heap, filled, 0);
  } else {
    atomic.store<u32>(sample, filled + 1, Sample.FILLED);
    if (!isFull(sample)) return;
    buildHeap(sample);
  }
  setOdds(sample);
}

export class SampleShortcut {
  @inline static letsPass(sample: usize): bool {
    const passing = load<u64>(sample, Sample.PASSING);
    if (passing == 0) return false;

    store<u64>(sample, passing - 1, Sample.PASSING);
    return true;
  }
}

/** Returns the cell's new sample, or 0 without room. */
function grow(cell: usize, old: usize): usize {
  const filled = load<u32>(old, Sample.FILLED);
  const sample = allocateSample(load<u32>(old, Sample.SIZE), 2 * filled);
  if (sample == 0) return 0;

  store<u32>(sample, filled, Sample.FILLED);
  memory.copy(sample + Sample.ALPHA, old + Sample.ALPHA, sampleSlot(0, filled) - Sample.ALPHA);
  replaceReservoir(cell, sample);
  return sample;
}

function noteLoss(sample: usize, priority: f64): void {
  const highest = max(priority, load<f64>(sample, Sample.LOST_PRIORITY));
  store<f64>(sample, load<f64>(sample, Sample.SECOND), Sample.LOST_SECOND);
  store<f64>(sample, highest, Sample.LOST_PRIORITY);
}

export function addToSample(cell: usize, value: f64): void {
  const sample = load<usize>(cell, Cell.RESERVOIR);
  if (SampleShortcut.letsPass(sample)) return;

  const priority = logWeight(sample) - Math.log(draw() * load<f64>(sample, Sample.ODDS));
  const hasRoom = load<u32>(sample, Sample.FILLED) < load<u32>(sample, Sample.CAPACITY);
  const target = hasRoom || isFull(sample) ? sample : grow(cell, sample);

  if (target != 0) admit(target, value, priority);
  else noteLoss(sample, priority);
}
