// A list of free blocks for each size class, which all threads share, and the count of their bytes.

import { CACHE_LINE, Header, Pool } from '../layout';
import { classBelow, poolOf, sizeOfPool } from './size-classes';
import { pop, push } from './stack';

/** A stretch of memory in one long: its end, above its start. 0 is none. */
export type Span = u64;

export function spanOf(start: usize, end: usize): Span {
  return ((<u64>end) << 32) | (<u64>start);
}

export function endOf(span: Span): usize {
  return <usize>(span >> 32);
}

export function freeList(pool: Pool): usize {
  return Header.FREE_LISTS + (pool << 3);
}

/** A guarded block serves only its own kind, so it is no room for what an existing series needs. */
function countedBytes(pool: Pool): usize {
  return pool < Pool.FIRST_PACKED ? 0 : sizeOfPool(pool);
}

/** Without the guarded pools, and too high by the blocks that threads died with. */
export function freeBytes(): usize {
  // In this order, and a block is counted before it is listed, so the difference is never negative.
  const reused = atomic.load<u64>(Header.REUSED);
  return <usize>(atomic.load<u64>(Header.FREED) - reused);
}

export function putBlock(pool: Pool, block: usize): void {
  atomic.add<u64>(Header.FREED, countedBytes(pool));
  push(freeList(pool), block);
}

/** Returns 0 if the pool has none. */
export function takeBlock(pool: Pool): usize {
  const block = pop(freeList(pool));
  if (block != 0) atomic.add<u64>(Header.REUSED, countedBytes(pool));
  return block;
}

/** Lists memory that already counts as free, in as few blocks as the classes allow. */
export function listAsBlocks(start: usize, end: usize): void {
  while (start < end) {
    const rest = end - start;
    const toNextLine = (0 - start) & (CACHE_LINE - 1);

    let size = rest < <usize>CACHE_LINE ? rest : classBelow(rest);
    if (toNextLine != 0) size = min(rest, toNextLine);

    push(freeList(poolOf(size)), start);
    start += size;
  }
}

export function putSpan(span: Span): void {
  atomic.add<u64>(Header.FREED, endOf(span) - <usize>span);
  listAsBlocks(<usize>span, endOf(span));
}

/** Up to `most` bytes of the smallest free block that has `least`. Both are classes of whole lines. */
export function takeSpan(least: usize, most: usize): Span {
  for (let pool = poolOf(least); pool < Pool.COUNT; pool++) {
    const block = pop(freeList(pool));
    if (block == 0) continue;

    const taken = min(sizeOfPool(pool), most);
    atomic.add<u64>(Header.REUSED, taken);
    listAsBlocks(block + taken, block + sizeOfPool(pool));
    return spanOf(block, block + taken);
  }
  return 0;
}
