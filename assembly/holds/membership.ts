// Series that last for as long as some thread holds them.
//
// A thread joins by marking its cell and then counting the join. A closer reads that count, finds no
// marked cell, and swaps the count for CLOSED. So either the closer sees the mark or the joiner sees
// CLOSED, and no record goes to a series that is being removed. Nobody waits. Callers are pinned.

import { firstCell, nextCell } from '../catalog/series';
import { Cell, GaugeContent, HeldSeries, MAX_STRIPES, Retiree } from '../layout';
import { retire } from '../memory/epochs';
import { isAlive, ownOwnerId } from '../memory/stripes';

const CLOSED: i64 = -1;

const enum Joined {
  TOO_LATE,
  AFRESH,
  /** The cell has the values of a thread that ended. */
  AS_SUCCESSOR,
}

export function isHeld(cell: usize): bool {
  return atomic.load<usize>(cell, Cell.CONTENT) != GaugeContent.NONE;
}

export function ownStripeIndex(): u32 {
  return ownOwnerId & (MAX_STRIPES - 1);
}

export function joinSeries(cell: usize): Joined {
  const inherits = isHeld(cell);
  if (!inherits) atomic.store<usize>(cell, GaugeContent.NUMBER, Cell.CONTENT);

  const word = load<usize>(cell, Cell.SERIES) + HeldSeries.HOLDS;
  let joins: i64;
  do {
    joins = atomic.load<i64>(word);
    if (joins == CLOSED) return Joined.TOO_LATE;
  } while (atomic.cmpxchg<i64>(word, joins, joins + 1) != joins);

  return inherits ? Joined.AS_SUCCESSOR : Joined.AFRESH;
}

/** Drops the cell's exemplars. It stays marked if it still has the values of a thread that ended. */
export function leaveSeries(cell: usize, staysMarked: bool): void {
  const mark = staysMarked ? GaugeContent.NUMBER : GaugeContent.NONE;
  const content: usize = <usize>atomic.xchg<usize>(cell, mark, Cell.CONTENT);
  if (content > <usize>GaugeContent.NUMBER) retire(Retiree.BLOB, content);
}

/** True if no thread can join any more. `despiteEnded` disregards the holds of ended threads. */
export function closeSeries(series: usize, despiteEnded: bool): bool {
  const joins = atomic.load<i64>(series + HeldSeries.HOLDS);
  if (joins == CLOSED) return true;

  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    if (!isHeld(cell)) continue;
    if (!despiteEnded || isAlive(atomic.load<u32>(cell, Cell.OWNER))) return false;
  }
  return atomic.cmpxchg<i64>(series + HeldSeries.HOLDS, joins, CLOSED) == joins;
}
