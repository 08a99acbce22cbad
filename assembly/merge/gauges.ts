// Gathering the threads' values of a gauge.

import { firstCell, nextCell } from '../catalog/series';
import { AccumulatorCell, Cell, GaugeCell, GaugeContent } from '../layout';
import { observe } from '../memory/floats';
import { follow } from '../memory/growth';
import { emit, flush } from '../memory/scratch';
import { isAlive } from '../memory/stripes';
import { accumulated } from '../record/accumulator';

/** Emits a stamp, a number, and the address of a string or 0, for each thread's value. */
export function mergeGaugeValues(series: usize): void {
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    const transient = atomic.load<u32>(cell, GaugeCell.TRANSIENT) != 0;
    if (transient && !isAlive(atomic.load<u32>(cell, Cell.OWNER))) continue;

    const content = follow(cell + Cell.CONTENT);
    if (content == GaugeContent.NONE) continue;

    emit(<f64>atomic.load<i64>(cell, GaugeCell.STAMP));
    emit(observe(cell + GaugeCell.VALUE));
    emit(content == GaugeContent.NUMBER ? 0 : <f64>content);
  }
  flush();
}

/** Emits the address of each cell's text. */
export function mergeTexts(series: usize): void {
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    const content = follow(cell + Cell.CONTENT);
    if (content > <usize>GaugeContent.NUMBER) emit(<f64>content);
  }
  flush();
}

/** Emits what each cell of an accumulator holds. A reset takes it away in the same step. */
export function mergeAccumulated(series: usize, reset: bool): void {
  for (let cell = firstCell(series); cell != 0; cell = nextCell(cell)) {
    const word = cell + AccumulatorCell.VALUE;
    const held = reset ? atomic.xchg<u64>(word, 0) : atomic.load<u64>(word);
    if (held != 0) emit(accumulated(held));
  }
  flush();
}
