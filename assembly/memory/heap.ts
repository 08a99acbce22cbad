// The end of the heap, from which memory that was never used is cut. Such memory holds zeros.

import { Header } from '../layout';
import { reach, WASM_PAGE_BITS } from './growth';

export const enum Need {
  /** Refused once all but an eighth of the cap is in use, so that existing series go on recording. */
  NEW_SERIES,
  /** Leaves the last thirty-second of the cap to the engine. */
  RECORDING,
  /** A stripe, or the map of free memory. These may lie beyond the cap. */
  ENGINE,
}

export function capBytes(): usize {
  return load<usize>(Header.MAX_PAGES) << WASM_PAGE_BITS;
}

export function heapTop(): usize {
  return atomic.load<usize>(Header.HEAP_TOP);
}

/** The address beyond which the heap does not grow for this need. */
export function limitFor(need: Need): usize {
  if (need == Need.ENGINE) return usize.MAX_VALUE;
  return capBytes() - (capBytes() >> (need == Need.NEW_SERIES ? 3 : 5));
}

/** Returns 0 without room. */
export function extendHeap(bytes: usize, need: Need): usize {
  const limit = limitFor(need);

  let top: usize;
  do {
    top = heapTop();
    if (top + bytes > limit || !reach(top + bytes)) return 0;
  } while (atomic.cmpxchg<usize>(Header.HEAP_TOP, top, top + bytes) != top);

  return top;
}
