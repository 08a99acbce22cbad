// Growing the memory, and living with growth by other threads.
//
// An instance learns late that another thread grew the memory, and until then an access to the new
// pages can trap. `memory.grow(0)` makes it learn. So whoever grows publishes the new size before
// any address within it, and whoever loads an address that another thread wrote uses `follow`.

import { Header } from '../layout';

export const WASM_PAGE_BITS = 16;

let knownPages = 0;

export function catchUp(): void {
  if (atomic.load<i32>(Header.PAGES) > knownPages) {
    knownPages = memory.grow(0);
  }
}

export function follow(pointer: usize): usize {
  const address = atomic.load<usize>(pointer);
  catchUp();
  return address;
}

/** Makes every address below `end` usable. False if the system has no more memory to give. */
export function reach(end: usize): bool {
  const needed = <i32>((end - 1) >> WASM_PAGE_BITS) + 1;

  while (knownPages < needed) {
    knownPages = memory.grow(0);
    if (knownPages >= needed) break;

    // A quarter more each time keeps growths few: each one interrupts every thread.
    const wanted = max(needed, min(knownPages + (knownPages >> 2), load<i32>(Header.MAX_PAGES)));
    if (memory.grow(wanted - knownPages) < 0 && memory.grow(0) == knownPages) return false;
  }

  let published = atomic.load<i32>(Header.PAGES);
  while (published < knownPages) {
    published = atomic.cmpxchg<i32>(Header.PAGES, published, knownPages);
  }
  return true;
}
