// Fetching series into the processor's cache before they are merged.
//
// A merge follows one pointer after another, so in a registry that is larger than the cache it
// waits for memory at each. WebAssembly cannot prefetch. But loads that do not depend on each other
// wait side by side, so these go through a batch one level at a time.

import { firstCell, nextCell, seriesWithId } from '../catalog/series';
import { Blob, CACHE_LINE, Cell } from '../layout';
import { follow } from '../memory/growth';

const enum Level {
  CELLS,
  FIRST_LINES,
  OTHER_LINES,
}

/** Only written, which keeps the loads from being optimised away. */
export let touched = 0;

function touchBlob(field: usize, level: Level): i32 {
  const blob = follow(field);
  const bytes = load<i32>(blob, Blob.BYTES);
  if (level == Level.FIRST_LINES) return bytes;

  let seen = 0;
  for (let at = CACHE_LINE; at < bytes; at += CACHE_LINE) seen |= load<i32>(blob + at);
  return seen;
}

function touchSeries(series: usize, level: Level, withSketch: bool): i32 {
  if (level == Level.CELLS) return load<i32>(firstCell(series));

  let seen = 0;
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    seen |= touchBlob(cell + Cell.BUCKETS, level);
    if (withSketch) seen |= touchBlob(cell + Cell.RESERVOIR, level);
  }
  return seen;
}

/** The series' ids lie from `start` to `end`. */
export function warmUp(start: usize, end: usize, withSketch: bool): void {
  let seen = 0;
  for (let level = Level.CELLS; level <= Level.OTHER_LINES; level++) {
    for (let at = start; at < end; at += 8) {
      const series = seriesWithId(load<f64>(at));
      if (series != 0) seen |= touchSeries(series, level, withSketch);
    }
  }
  touched = seen;
}
