// One thread's value of a gauge: a number, or a string that the library encodes.
// The cells of other kinds keep their exemplars as such a string.

import { Cell, GaugeCell, GaugeContent, Header, Retiree, Series } from '../layout';
import { retire } from '../memory/epochs';
import { Need } from '../memory/heap';
import { copyText, scratch } from '../memory/scratch';
import { Gate } from './gate';

function replaceContent(cell: usize, content: usize): void {
  const old = load<usize>(cell, Cell.CONTENT);
  if (old == content) return;

  atomic.store<usize>(cell, content, Cell.CONTENT);
  if (old > <usize>GaugeContent.NUMBER) retire(Retiree.BLOB, old);
}

function stampAsLast(cell: usize): void {
  // The highest stamp marks the last writer, so a thread that writes alone never changes it.
  const sequence = load<usize>(cell, Cell.SERIES) + Series.SEQUENCE;
  const stamp = load<i64>(cell, GaugeCell.STAMP);
  if (stamp == 0 || stamp != atomic.load<i64>(sequence)) {
    store<i64>(cell, atomic.add<i64>(sequence, 1) + 1, GaugeCell.STAMP);
  }
}

export function setTransient(cell: usize, transient: bool): void {
  atomic.store<u32>(cell, transient, GaugeCell.TRANSIENT);
}

/** Takes any float: a gauge's function may well return NaN. */
export function setNumber(cell: usize, generation: i32, value: f64, now: f64): bool {
  if (!Gate.isOpen(cell, generation, now)) return false;

  store<f64>(cell, value, GaugeCell.VALUE);
  replaceContent(cell, GaugeContent.NUMBER);
  stampAsLast(cell);
  return true;
}

export function hasExemplars(): bool {
  return atomic.load<u32>(Header.EXEMPLARS) != 0;
}

/** Sets a cell that was just advanced to the text in scratch. False without room. */
export function setText(cell: usize, length: usize, isGaugeValue: bool): bool {
  const text = copyText(scratch(), length, Need.RECORDING);
  if (text == 0) return false;

  if (!isGaugeValue && !hasExemplars()) atomic.store<u32>(Header.EXEMPLARS, 1);
  replaceContent(cell, text);
  if (isGaugeValue) stampAsLast(cell);
  return true;
}
