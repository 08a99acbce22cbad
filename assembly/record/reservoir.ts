import { Cell, Retiree } from '../layout';
import { retire } from '../memory/epochs';

/** The successor is complete. Readers that are on the old block may stay there. */
export function replaceReservoir(cell: usize, successor: usize): void {
  retire(Retiree.BLOB, atomic.xchg<usize>(cell, successor, Cell.RESERVOIR));
}
