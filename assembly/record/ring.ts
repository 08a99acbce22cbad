// The ring behind the two sliding-window reservoirs.
//
// Each value has a stamp that orders it among all threads, so a reader can pick the newest of all
// cells. A ring doubles, up to its limit, whenever it would overwrite a value that is still wanted.

import {
  Cell,
  Reservoir,
  ReservoirKind,
  Retiree,
  Ring,
  RingSlot,
  RingSlots,
  Series,
} from '../layout';
import { allocateBlob, allocateReservoir, freeBlob } from '../memory/allocator';
import { retire } from '../memory/epochs';
import { Need } from '../memory/heap';

const FIRST_CAPACITY: u32 = 14;

export function ringSlot(slots: usize, index: u32): usize {
  return slots + RingSlots.FIRST + index * RingSlot.BYTES;
}

/** Moves the values to larger slots, oldest first. The old slots are full, or null. */
function grow(ring: usize): bool {
  const old = load<usize>(ring, Ring.SLOTS);
  const filled = load<u32>(old, RingSlots.FILLED);
  const capacity = min(max(2 * filled, FIRST_CAPACITY), load<u32>(ring, Ring.LIMIT));

  const slots = allocateReservoir(ringSlot(0, capacity));
  if (slots == 0) return false;

  const oldest = load<u32>(old, RingSlots.POSITION);
  for (let index: u32 = 0; index < filled; index++) {
    v128.store(ringSlot(slots, index), v128.load(ringSlot(old, (oldest + index) % filled)));
  }
  store<u32>(slots, capacity, RingSlots.CAPACITY);
  store<u32>(slots, filled, RingSlots.FILLED);
  store<u32>(slots, filled, RingSlots.POSITION);

  atomic.store<usize>(ring, slots, Ring.SLOTS);
  if (old != 0) retire(Retiree.BLOB, old);
  return true;
}

/** With an infinite window the ring keeps the last `limit` values, and reads no clock. */
export function provideRing(cell: usize, limit: u32, windowNanos: f64): bool {
  let ring = load<usize>(cell, Cell.RESERVOIR);

  if (ring == 0) {
    ring = allocateBlob(Ring.BYTES, Need.RECORDING);
    if (ring == 0) return false;

    store<i32>(ring, ReservoirKind.RING, Reservoir.KIND);
    store<u32>(ring, limit, Ring.LIMIT);
    store<f64>(ring, windowNanos, Ring.WINDOW_NANOS);
    store<f64>(ring, -Infinity, Ring.LOST_STAMP);
    atomic.store<usize>(cell, ring, Cell.RESERVOIR);
  }

  return load<usize>(ring, Ring.SLOTS) != 0 || grow(ring);
}

/** A ring with a window dates every value, so its deadline has always passed. */
export function advanceRing(ring: usize, now: f64): f64 {
  store<f64>(ring, now, Ring.NOW);
  return load<f64>(ring, Ring.WINDOW_NANOS) == Infinity ? Infinity : -Infinity;
}

function oldestStamp(ring: usize): f64 {
  const slots = load<usize>(ring, Ring.SLOTS);
  return load<f64>(ringSlot(slots, load<u32>(slots, RingSlots.POSITION)), RingSlot.STAMP);
}

function wantsRoom(ring: usize, now: f64): bool {
  const slots = load<usize>(ring, Ring.SLOTS);
  const capacity = load<u32>(slots, RingSlots.CAPACITY);
  if (capacity == load<u32>(ring, Ring.LIMIT)) return false;
  if (load<u32>(slots, RingSlots.FILLED) < capacity) return false;

  return oldestStamp(ring) >= now - load<f64>(ring, Ring.WINDOW_NANOS);
}

export function addToRing(ring: usize, series: usize, value: f64): void {
  // The one write that threads share: nothing cheaper says whose values are the last. If the series
  // has been reused, its sequence skips a number, which harms nobody.
  const stamp =
    load<f64>(ring, Ring.WINDOW_NANOS) == Infinity
      ? <f64>atomic.add<i64>(series, 1, Series.SEQUENCE)
      : load<f64>(ring, Ring.NOW);

  if (wantsRoom(ring, stamp) && !grow(ring)) store<f64>(ring, oldestStamp(ring), Ring.LOST_STAMP);

  const slots = load<usize>(ring, Ring.SLOTS);
  const position = load<u32>(slots, RingSlots.POSITION);
  const next = position + 1;
  v128.store(ringSlot(slots, position), f64x2(stamp, value));

  if (load<u32>(slots, RingSlots.FILLED) < next) atomic.store<u32>(slots, next, RingSlots.FILLED);
  store<u32>(slots, next == load<u32>(slots, RingSlots.CAPACITY) ? 0 : next, RingSlots.POSITION);
}

export function freeRing(ring: usize): void {
  freeBlob(load<usize>(ring, Ring.SLOTS));
  freeBlob(ring);
}
