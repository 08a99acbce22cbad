// A gauge that threads both set and change. It reads as the newest set, plus the later changes of
// the threads that live.
//
// The series counts its sets, and each cell is stamped with the count that its numbers belong to.
// The setter keeps a running value, so that a thread alone gets the very floats that plain
// arithmetic would. Numbers are written before their stamp.
//
// A set raises the count by two, and has the odd number between as its stamp until it has done so.
// A setter that is killed halfway therefore never ties with one that finished.

import { Cell, HeldGaugeCell, Series } from '../layout';
import { ownOwnerId } from '../memory/stripes';

export const enum State {
  EMPTY,
  /** RUNNING is the sum of the changes since the stamp, and BASE the thread's own value before. */
  CHANGED,
  /** BASE is what was set. */
  SET,
  /** The same, and RUNNING is that with the changes since. */
  SET_AND_CHANGED,
}

export const STATE_MASK: i64 = 3;

/** The value counts only while its thread lives. */
export const TRANSIENT: i64 = 4;
export const COUNT_SHIFT: i64 = 3;

function setsOf(cell: usize): usize {
  return load<usize>(cell, Cell.SERIES) + Series.SEQUENCE;
}

export function stampOf(cell: usize): i64 {
  return atomic.load<i64>(cell, HeldGaugeCell.STAMP);
}

export function stateOf(stamp: i64): State {
  return <State>(stamp & STATE_MASK);
}

function restamp(cell: usize, sets: i64, state: State): void {
  const stamp = (sets << COUNT_SHIFT) | (stampOf(cell) & TRANSIENT) | state;
  atomic.store<i64>(cell, stamp, HeldGaugeCell.STAMP);
}

/** Makes a cell this thread's. What an ended thread had set stays, and its changes do not. */
export function takeOverGauge(cell: usize, inherits: bool, transient: bool): void {
  const old = inherits && !(stampOf(cell) & TRANSIENT) ? stampOf(cell) : 0;
  const state = stateOf(old) >= State.SET ? State.SET : stateOf(old);

  if (state != State.SET) {
    store<f64>(cell, 0, HeldGaugeCell.BASE);
    store<f64>(cell, 0, HeldGaugeCell.RUNNING);
  }
  const stamp = (old & ~STATE_MASK) | (transient ? TRANSIENT : 0) | state;
  atomic.store<i64>(cell, stamp, HeldGaugeCell.STAMP);
  atomic.store<u32>(cell, ownOwnerId, HeldGaugeCell.WRITER);
}

/** What the gauge would read if the cell's thread were alone. */
export function ownGaugeValue(cell: usize): f64 {
  const state = stateOf(stampOf(cell));
  const base = load<f64>(cell, HeldGaugeCell.BASE);
  const running = load<f64>(cell, HeldGaugeCell.RUNNING);

  if (state == State.CHANGED) return base == 0 ? running : base + running;
  return state == State.SET_AND_CHANGED ? running : base;
}

export function setGauge(cell: usize, value: f64): void {
  store<f64>(cell, value, HeldGaugeCell.BASE);

  // The stamp comes first, so that no change is dated after a set that readers cannot find yet.
  let sets: i64;
  do {
    sets = atomic.load<i64>(setsOf(cell));
    restamp(cell, sets + 1, State.SET);
  } while (atomic.cmpxchg<i64>(setsOf(cell), sets, sets + 2) != sets);

  // A plain store will do: the count orders it, and readers take either stamp for this set.
  store<i64>(cell, stampOf(cell) + (1 << COUNT_SHIFT), HeldGaugeCell.STAMP);
}

/** Raises the count for a setter that was killed halfway, so that changes are dated after its set. */
export function finishSet(series: usize, stampedCount: i64): void {
  if (stampedCount & 1) {
    atomic.cmpxchg<i64>(series, stampedCount - 1, stampedCount + 1, Series.SEQUENCE);
  }
}

/** Makes `sum` all that this thread has changed since the newest set. */
export function replaceChanges(cell: usize, sum: f64): void {
  store<f64>(cell, 0, HeldGaugeCell.BASE);
  store<f64>(cell, sum, HeldGaugeCell.RUNNING);
  restamp(cell, atomic.load<i64>(setsOf(cell)), State.CHANGED);
}

export function changeGauge(cell: usize, change: f64): void {
  const stamp = stampOf(cell);
  const state = stateOf(stamp);
  const sets = atomic.load<i64>(setsOf(cell));

  if (state == State.EMPTY || stamp >> COUNT_SHIFT != sets) {
    store<f64>(cell, ownGaugeValue(cell), HeldGaugeCell.BASE);
    store<f64>(cell, change, HeldGaugeCell.RUNNING);
    restamp(cell, sets, State.CHANGED);
  } else if (state == State.SET) {
    store<f64>(cell, load<f64>(cell, HeldGaugeCell.BASE) + change, HeldGaugeCell.RUNNING);
    restamp(cell, sets, State.SET_AND_CHANGED);
  } else {
    store<f64>(cell, load<f64>(cell, HeldGaugeCell.RUNNING) + change, HeldGaugeCell.RUNNING);
  }
}

export function isGaugeSet(cell: usize): bool {
  return stateOf(stampOf(cell)) >= State.SET;
}
