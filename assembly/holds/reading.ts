// Reading the gauges of held series by id. The caller is pinned, and calls `endReading` after the last.

import { firstCell, nextCell, seriesWithId } from '../catalog/series';
import { HeldGaugeCell, MAX_STRIPES, Series } from '../layout';
import { observe } from '../memory/floats';

import { emit, flush } from '../memory/scratch';
import { isAlive } from '../memory/stripes';

import { COUNT_SHIFT, finishSet, ownGaugeValue, stampOf, State, stateOf, TRANSIENT } from './gauge';
import { isHeld } from './membership';

/** A gauge is read again if it was set meanwhile, but never without end. */
const GAUGE_ATTEMPTS = 4;

export function endReading(): void {
  flush();
}

function writerLives(cell: usize): bool {
  return isAlive(atomic.load<u32>(cell, HeldGaugeCell.WRITER));
}

/** The cell's stamp, or 0 if it does not count. */
function countingStamp(cell: usize): i64 {
  // The writer is stored last, and until then the stamp's room holds a deadline.
  if (!isHeld(cell) || atomic.load<u32>(cell, HeldGaugeCell.WRITER) == 0) return 0;

  const stamp = stampOf(cell);
  const hasLeft = (stamp & TRANSIENT) != 0 && !writerLives(cell);
  return hasLeft || stateOf(stamp) == State.EMPTY ? 0 : stamp;
}

/** Set by `gaugeValue`. */
let gaugeIsPresent = false;

function gaugeValue(series: usize): f64 {
  let newestSet: i64 = 0;
  let value: f64 = -0.0;
  gaugeIsPresent = false;

  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    const stamp = countingStamp(cell);
    if (stamp != 0) gaugeIsPresent = true;
    if (stateOf(stamp) < State.SET || stamp >> COUNT_SHIFT < newestSet) continue;

    const withChanges = stateOf(stamp) == State.SET_AND_CHANGED && writerLives(cell);
    newestSet = stamp >> COUNT_SHIFT;
    if (!writerLives(cell)) finishSet(series, newestSet);
    value = observe(cell + (withChanges ? HeldGaugeCell.RUNNING : HeldGaugeCell.BASE));
  }

  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    const stamp = countingStamp(cell);
    if (stateOf(stamp) != State.CHANGED || stamp >> COUNT_SHIFT < newestSet) continue;
    value += writerLives(cell) ? observe(cell + HeldGaugeCell.RUNNING) : 0;
  }
  return value;
}

/** Emits 1 if some thread's value counts and else 0, and then the value. */
export function emitGauge(id: f64): void {
  const series = seriesWithId(id);
  let value: f64 = 0;

  for (let attempt = 0; attempt < GAUGE_ATTEMPTS; attempt++) {
    const sets = atomic.load<i64>(series, Series.SEQUENCE);
    value = gaugeValue(series);
    if (atomic.load<i64>(series, Series.SEQUENCE) == sets) break;
  }
  emit(gaugeIsPresent ? 1 : 0);
  emit(value);
}

/** Emits only each live thread's own value of a gauge, the last to join first. */
export function emitThreadValues(id: f64): void {
  for (let cell = firstCell(seriesWithId(id)); cell != 0; cell = nextCell(cell)) {
    const stamp = countingStamp(cell);
    if (stamp == 0 || !writerLives(cell)) continue;

    // The first thread often defines a gauge only to serve it, and its 0 would spoil a mean.
    const value = ownGaugeValue(cell);
    const isFirst = (load<u32>(cell, HeldGaugeCell.WRITER) & (MAX_STRIPES - 1)) == 0;
    if (!isFirst || value != 0 || stateOf(stamp) != State.CHANGED) emit(value);
  }
}
