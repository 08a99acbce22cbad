// Fetching series into the processor's cache before they are merged.
//
// A merge follows one pointer after another, so in a registry that is larger than the cache it
// waits for memory at each. WebAssembly cannot prefetch. But loads that do not depend on each other
// wait side by side, so these go through a batch one level at a time.

import { firstCell, nextCell, seriesWithId } from '../catalog/series';
import {
  Blob,
  CACHE_LINE,
  Cell,
  Octave,
  PAGE_BYTES,
  Reservoir,
  ReservoirKind,
  Sketch,
} from '../layout';
import { follow } from '../memory/growth';
import { scratch } from '../memory/scratch';
import { endOctave, firstOctave, octaveIn } from '../record/sketch-pages';

const enum Level {
  CELLS,
  SKETCHES,
  DIRECTORIES,
  PAGES,
}

function touch(start: usize, bytes: usize): i32 {
  let seen = 0;
  for (let at = start; at < start + bytes; at += CACHE_LINE) seen |= load<i32>(at);
  return seen;
}

function touchCell(cell: usize, level: Level): i32 {
  const sketch = follow(cell + Cell.RESERVOIR);
  if (level == Level.SKETCHES) {
    return touch(sketch, CACHE_LINE) | touch(follow(cell + Cell.RATES), CACHE_LINE);
  }
  if (sketch == 0 || load<i32>(sketch, Reservoir.KIND) != ReservoirKind.SKETCH) return 0;

  const directory = follow(sketch + Sketch.POSITIVE);
  if (level == Level.DIRECTORIES) {
    return touch(sketch, Sketch.BYTES) | touch(directory, load<usize>(directory, Blob.BYTES));
  }

  let seen = 0;
  for (let octave = firstOctave(directory); octave < endOctave(directory); octave++) {
    seen |= touch(follow(octaveIn(directory, octave) + Octave.PAGE), PAGE_BYTES);
  }
  return seen;
}

function touchSeries(series: usize, level: Level): i32 {
  if (level == Level.CELLS) return touch(firstCell(series), CACHE_LINE);

  let seen = 0;
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    seen |= touchCell(cell, level);
  }
  return seen;
}

/** The series' ids are in scratch. The result only keeps the loads from being optimised away. */
export function warmUp(length: usize): i32 {
  let seen = 0;
  for (let level = Level.CELLS; level <= Level.PAGES; level++) {
    for (let at = scratch(); at < scratch() + (length << 3); at += 8) {
      const series = seriesWithId(load<f64>(at));
      if (series != 0) seen |= touchSeries(series, level);
    }
  }
  return seen;
}
