// The life of a series. It is apart from its entry because one metric can have several names.
// Callers are pinned.

import { Cell, GENERATION_MASK, Header, Pool, Retiree, Series } from '../layout';
import { allocateGuarded } from '../memory/allocator';
import { retire } from '../memory/epochs';
import { observe, raise, replace } from '../memory/floats';
import { follow } from '../memory/growth';
import { Need } from '../memory/heap';

function nextGeneration(series: usize): void {
  const generation = load<u32>(series, Series.GENERATION);
  atomic.store<u32>(series, (generation + 1) & GENERATION_MASK, Series.GENERATION);
}

export function createSeries(now: f64): usize {
  const series = allocateGuarded(Pool.SERIES, Need.NEW_SERIES);
  if (series != 0) {
    store<u32>(series, 1, Series.HOLDERS);
    store<f64>(series, now, Series.CREATED_AT);
    store<f64>(series, now, Series.ACTIVE_UNTIL);
    nextGeneration(series);
  }
  return series;
}

/** False if the series has already died. */
export function holdSeries(series: usize): bool {
  let holders: u32;
  do {
    holders = atomic.load<u32>(series, Series.HOLDERS);
    if (holders == 0) return false;
  } while (atomic.cmpxchg<u32>(series, holders, holders + 1, Series.HOLDERS) != holders);

  return true;
}

export function releaseSeries(series: usize): void {
  if (atomic.sub<u32>(series, 1, Series.HOLDERS) == 1) {
    nextGeneration(series);
    retire(Retiree.SERIES, series);
  }
}

/** What a handle keeps, to know the series again. That of a dead series never matches. */
export function seriesToken(series: usize): i32 {
  const generation = atomic.load<i32>(series, Series.GENERATION);
  return generation & 1 ? generation : -1;
}

export function isSeriesLive(series: usize, token: i32): bool {
  return atomic.load<i32>(series, Series.GENERATION) == token;
}

export function firstCell(series: usize): usize {
  return follow(series + Series.FIRST_CELL);
}

export function nextCell(cell: usize): usize {
  return follow(cell + Cell.NEXT);
}

/** Counts values that were refused. True if they are the series' first. */
export function countDrops(series: usize, token: i32, count: u32): bool {
  atomic.add<u64>(Header.DROPPED, count);
  return isSeriesLive(series, token) && atomic.add<u64>(series, count, Series.DROPPED) == 0;
}

export function droppedCount(series: usize): f64 {
  return <f64>atomic.load<u64>(series, Series.DROPPED);
}

/** A writer's promise to record nothing after `until` without saying so. False if it is too late. */
export function keepActive(series: usize, until: f64): bool {
  return raise(series + Series.ACTIVE_UNTIL, until) != Infinity;
}

/** True if the series has been idle since `cutoff`. From then on `keepActive` fails. */
export function expireSeries(series: usize, cutoff: f64): bool {
  const until = observe(series + Series.ACTIVE_UNTIL);
  if (until == Infinity) return true;
  return until <= cutoff && replace(series + Series.ACTIVE_UNTIL, until, Infinity);
}

/** A series id is the low bits of a series' generation, above its address. */
const ID_ADDRESS_BITS: u64 = 31;
const ID_GENERATION_MASK: u32 = (1 << 22) - 1;

/** 0 if that series has died. */
export function seriesWithId(id: f64): usize {
  const bits = <u64>id;
  const series = <usize>(bits & ((1 << ID_ADDRESS_BITS) - 1));
  const generation = atomic.load<u32>(series, Series.GENERATION) & ID_GENERATION_MASK;
  return generation == <u32>(bits >> ID_ADDRESS_BITS) ? series : 0;
}
