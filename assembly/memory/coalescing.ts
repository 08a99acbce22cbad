// Joining free blocks that lie side by side, so that memory freed in one size serves any other.
//
// One thread does this at a time, and nobody waits for it. It moves the blocks one by one from the
// free lists to a bitmap, then lists each stretch of set bits anew. The bitmap is shared, so if the
// thread dies, the next one finds there all but the stretch that was in its hands.

import { Blob, FreeMap, Header, Pool } from '../layout';
import { freeBytes, freeList, listAsBlocks, putBlock } from './free-lists';
import { follow } from './growth';
import { extendHeap, heapTop, Need } from './heap';
import { classAbove, PACKED_STEP, poolOf, sizeOfPool } from './size-classes';
import { pop, push } from './stack';
import { claimRole } from './stripes';

/** The bytes of memory that one long of the bitmap stands for. */
const BYTES_PER_LONG: usize = 64 * PACKED_STEP;

/** The address at which the bitmap's knowledge ends. */
function reachOf(map: usize): usize {
  if (map == 0) return 0;
  return ((load<usize>(map, Blob.BYTES) - FreeMap.BITS) >> 3) * BYTES_PER_LONG;
}

function longFor(map: usize, address: usize): usize {
  return map + FreeMap.BITS + ((address / BYTES_PER_LONG) << 3);
}

function bitOf(address: usize): u64 {
  return <u64>((address % BYTES_PER_LONG) / PACKED_STEP);
}

function flipBits(map: usize, start: usize, end: usize): void {
  while (start < end) {
    const bytes = min(end - start, BYTES_PER_LONG - (start % BYTES_PER_LONG));
    const bits = (u64.MAX_VALUE >> (64 - <u64>(bytes / PACKED_STEP))) << bitOf(start);
    store<u64>(longFor(map, start), load<u64>(longFor(map, start)) ^ bits);
    start += bytes;
  }
}

/** The first address from `address` on that is free, or that is not. At most the bitmap's reach. */
function seek(map: usize, address: usize, free: bool): usize {
  const reach = reachOf(map);
  while (address < reach) {
    const long = load<u64>(longFor(map, address));
    const bits = (free ? long : ~long) >> bitOf(address);
    if (bits != 0) return address + <usize>ctz(bits) * PACKED_STEP;
    address += BYTES_PER_LONG - (address % BYTES_PER_LONG);
  }
  return reach;
}

function markPool(map: usize, pool: Pool): void {
  for (let block = pop(freeList(pool)); block != 0; block = pop(freeList(pool))) {
    const end = block + sizeOfPool(pool);
    if (end > reachOf(map)) {
      push(freeList(pool), block);
      return;
    }
    flipBits(map, block, end);
  }
}

function listMarked(map: usize): void {
  let start = seek(map, 0, true);
  while (start < reachOf(map)) {
    const end = seek(map, start, false);
    flipBits(map, start, end);
    listAsBlocks(start, end);
    start = seek(map, end, true);
  }
}

/** A bitmap that covers the whole heap, or else the last one, or 0. */
function provideMap(): usize {
  const old = follow(Header.FREE_MAP);
  const top = heapTop();
  if (reachOf(old) >= top) return old;

  const size = classAbove(FreeMap.BITS + (((top + (top >> 2)) / BYTES_PER_LONG) << 3));
  const map = extendHeap(size, Need.ENGINE);
  if (map == 0) return old;

  listMarked(old);
  store<usize>(map, size, Blob.BYTES);
  atomic.store<usize>(Header.FREE_MAP, map);
  if (old != 0) putBlock(poolOf(load<usize>(old, Blob.BYTES)), old);
  return map;
}

/** Does nothing, and returns false, unless so many bytes are free and were freed since last time. */
export function coalesce(worthwhile: usize): bool {
  const freed = atomic.load<u64>(Header.FREED);
  if (freed < atomic.load<u64>(Header.FREED_AT_COALESCING) + worthwhile) return false;
  if (freeBytes() < worthwhile || !claimRole(Header.COALESCER)) return false;

  const map = provideMap();
  for (let pool = Pool.FIRST_PACKED; pool < Pool.COUNT; pool++) markPool(map, pool);
  listMarked(map);

  atomic.store<u64>(Header.FREED_AT_COALESCING, freed);
  atomic.store<u32>(Header.COALESCER, 0);
  return true;
}
