// Binding a thread to its cell of a series, and the upkeep that time asks of a cell.
//
// A cell is published bare and gains its parts one at a time, each with one store. So a thread that
// dies here leaves a cell that readers can read and the next stripe owner can finish.

import { firstCell, keepActive, nextCell } from '../catalog/series';
import {
  Cell,
  GaugeContent,
  GENERATION_MASK,
  MAX_STRIPES,
  Pool,
  Rates,
  Reservoir,
  ReservoirKind,
  Series,
} from '../layout';
import { allocateGuarded, free, freeBlob, freeGuarded } from '../memory/allocator';
import { Need } from '../memory/heap';
import { ownOwnerId } from '../memory/stripes';
import { advanceRates } from './rates';
import { advanceRing, freeRing } from './ring';
import { advanceSample } from './sample';
import { advanceSketch } from './sketch';

/** A deadline that only a record dated minus infinity meets. */
const OVERDUE = -f64.MAX_VALUE;

function createCell(series: usize, floor: f32): usize {
  const cell = allocateGuarded(Pool.CELL, Need.RECORDING);
  if (cell == 0) return 0;

  store<f64>(cell, OVERDUE, Cell.DEADLINE);
  store<f32>(cell, floor, Cell.FLOOR);
  store<u32>(cell, ownOwnerId, Cell.OWNER);
  store<usize>(cell, series, Cell.SERIES);

  let head: usize;
  do {
    head = atomic.load<usize>(series, Series.FIRST_CELL);
    store<usize>(cell, head, Cell.NEXT);
  } while (atomic.cmpxchg<usize>(series, head, cell, Series.FIRST_CELL) != head);

  return cell;
}

/** This stripe's cell, made or adopted. Returns 0 without room. The caller is pinned. */
export function bindCell(series: usize, floor: f32): usize {
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    if (((atomic.load<u32>(cell, Cell.OWNER) ^ ownOwnerId) & (MAX_STRIPES - 1)) == 0) {
      atomic.store<u32>(cell, ownOwnerId, Cell.OWNER);
      return cell;
    }
  }
  return createCell(series, floor);
}

export function cellGeneration(cell: usize): i32 {
  return load<i32>(cell, Cell.GENERATION);
}

function advanceReservoir(cell: usize, now: f64): f64 {
  const reservoir = load<usize>(cell, Cell.RESERVOIR);
  if (reservoir == 0) return Infinity;

  const kind = load<i32>(reservoir, Reservoir.KIND);
  if (kind == ReservoirKind.SKETCH) return advanceSketch(cell, now);
  if (kind == ReservoirKind.SAMPLE) return advanceSample(reservoir, now);
  return advanceRing(reservoir, now);
}

/**
 * Brings a cell up to the present and sets its next deadline. Rates and reservoir can each have
 * their own clock. Unless both are the lease's, no deadline can be kept, and every record comes here.
 * False if the series has expired. The caller is pinned.
 */
export function advanceCell(
  cell: usize,
  ratesNow: f64,
  reservoirNow: f64,
  activeUntil: f64,
  onLeaseClock: bool,
): bool {
  if (activeUntil != Infinity && !keepActive(load<usize>(cell, Cell.SERIES), activeUntil)) {
    return false;
  }

  let deadline = activeUntil;
  if (load<usize>(cell, Cell.RATES) != 0) deadline = min(deadline, advanceRates(cell, ratesNow));
  deadline = min(deadline, advanceReservoir(cell, reservoirNow));

  store<f64>(cell, onLeaseClock ? max(deadline, OVERDUE) : OVERDUE, Cell.DEADLINE);
  return true;
}

function freeReservoir(reservoir: usize): void {
  if (load<i32>(reservoir, Reservoir.KIND) == ReservoirKind.RING) freeRing(reservoir);
  else freeBlob(reservoir);
}

export function freeCell(cell: usize): void {
  atomic.store<i32>(cell, (cellGeneration(cell) + 1) & GENERATION_MASK, Cell.GENERATION);

  const reservoir = load<usize>(cell, Cell.RESERVOIR);
  if (reservoir != 0) freeReservoir(reservoir);

  const content = load<usize>(cell, Cell.CONTENT);
  if (content > <usize>GaugeContent.NUMBER) freeBlob(content);

  free(load<usize>(cell, Cell.RATES), Rates.BYTES);
  freeBlob(load<usize>(cell, Cell.BUCKETS));
  freeGuarded(Pool.CELL, cell);
}
