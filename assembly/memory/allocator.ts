// Blocks of shared memory. Every allocation returns zeros, or the address 0 when there is no room.
//
// A block is a whole number of cache lines, so two writers never share one. It comes from the free
// list of its size, or else from a chunk that belongs to the stripe, which also keeps it clear of a
// neighbour's line prefetch. Only a short string, which nobody writes again, is packed closer, from
// the chunk's other end.
//
// Free neighbours can be joined, which a block that stays between them prevents. So guarded blocks,
// which stay for good, have chunks of their own, and so do reservoirs, which are often replaced.

import { Blob, Block, CACHE_LINE, Header, Pool, Stripe } from '../layout';
import { coalesce } from './coalescing';
import {
  endOf,
  freeBytes,
  putBlock,
  putSpan,
  Span,
  spanOf,
  takeBlock,
  takeSpan,
} from './free-lists';
import { extendHeap, heapTop, limitFor, Need } from './heap';
import { classAbove, isPacked, packedClassAbove, poolOf } from './size-classes';
import { ownStripe } from './stripes';

const CHUNK_BYTES: usize = 16 * 1024;
const LARGEST_IN_CHUNK: usize = CHUNK_BYTES / 8;

/**
 * A chunk for guarded blocks is an eighth of those before it, up to this. Many small ones would cut
 * the rest of the heap into pieces too short for a large reservoir.
 */
const LARGEST_GUARDED_CHUNK: usize = 512 * 1024;

/** Free blocks are joined before the heap grows if they make up this share of it, as a shift. */
const COALESCE_TO_SPARE_GROWTH = 4;
const COALESCE_AT_THE_CAP = 8;

let allocated: u64 = 0;
let guardedBytes: usize = 0;

/** All that this thread has ever allocated. */
export function allocatedBytes(): f64 {
  return <f64>allocated;
}

function refuse(): usize {
  atomic.add<u32>(Header.REFUSALS, 1);
  return 0;
}

/** Once recording has taken part of the reserve, as much of the free memory stands in for it. */
function isReserved(need: Need): bool {
  if (need != Need.NEW_SERIES) return false;

  const limit = limitFor(need);
  return heapTop() > limit && heapTop() > limit + freeBytes();
}

/** From `least` to `most` bytes, and from a free block under `preferred` only if the heap is full. */
function findSpan(least: usize, preferred: usize, most: usize, need: Need): Span {
  let span = takeSpan(preferred, most);
  if (span == 0 && coalesce(heapTop() >> COALESCE_TO_SPARE_GROWTH)) {
    span = takeSpan(preferred, most);
  }
  if (span != 0) return span;

  // The reserve is too small to be handed out in whole chunks.
  let fresh = extendHeap(most, Need.NEW_SERIES);
  if (fresh != 0) return spanOf(fresh, fresh + most);

  fresh = extendHeap(preferred, need);
  if (fresh != 0) return spanOf(fresh, fresh + preferred);

  coalesce(heapTop() >> COALESCE_AT_THE_CAP);
  return takeSpan(least, most);
}

/** A chunk changes with one store, so a thread that dies leaves a whole one to the next. */
function carve(chunk: usize, size: usize, preferred: usize, most: usize, need: Need): usize {
  let span = load<Span>(chunk);

  if (<usize>span + size > endOf(span)) {
    const leftover = span;
    span = findSpan(classAbove(size), preferred, most, need);
    if (span == 0) return 0;

    store<Span>(chunk, span);
    putSpan(leftover);
  }

  const start = <usize>span;
  const end = endOf(span);
  store<Span>(chunk, isPacked(size) ? spanOf(start, end - size) : spanOf(start + size, end));
  return isPacked(size) ? end - size : start;
}

function clear(start: usize, end: usize): void {
  allocated += end - start;
  for (let address = start; address < end; address += 8) {
    store<u64>(address, 0);
  }
}

function allocateClass(size: usize, need: Need, chunk: usize = Stripe.CHUNK): usize {
  if (isReserved(need)) return refuse();

  let block = takeBlock(poolOf(size));
  if (block == 0) {
    block =
      size > LARGEST_IN_CHUNK
        ? <usize>findSpan(size, size, size, need)
        : carve(ownStripe + chunk, size, classAbove(size), CHUNK_BYTES, need);
  }
  if (block == 0) return refuse();

  clear(block, block + size);
  return block;
}

export function allocate(bytes: usize, need: Need): usize {
  return allocateClass(classAbove(bytes), need);
}

export function free(block: usize, bytes: usize): void {
  if (block != 0) putBlock(poolOf(classAbove(bytes)), block);
}

function allocateBlobClass(size: usize, need: Need, chunk: usize = Stripe.CHUNK): usize {
  const blob = allocateClass(size, need, chunk);
  if (blob != 0) store<usize>(blob, size, Blob.BYTES);
  return blob;
}

export function allocateBlob(bytes: usize, need: Need): usize {
  return allocateBlobClass(classAbove(bytes), need);
}

/** For a blob that a successor will soon replace. */
export function allocateReservoir(bytes: usize): usize {
  return allocateBlobClass(classAbove(bytes), Need.RECORDING, Stripe.RESERVOIR_CHUNK);
}

/** For a blob that is written once. */
export function allocatePackedBlob(bytes: usize, need: Need): usize {
  return allocateBlobClass(packedClassAbove(bytes), need);
}

export function freeBlob(blob: usize): void {
  if (blob != 0) putBlock(poolOf(load<usize>(blob, Blob.BYTES)), blob);
}

/** One cache line, whose guard word is as its last user left it. */
export function allocateGuarded(pool: Pool, need: Need): usize {
  if (isReserved(need)) return refuse();

  let block = takeBlock(pool);
  if (block != 0) {
    clear(block + Block.BODY, block + CACHE_LINE);
    return block;
  }

  const most = classAbove(min(max(guardedBytes >> 3, CHUNK_BYTES), LARGEST_GUARDED_CHUNK));
  block = carve(ownStripe + Stripe.GUARDED_CHUNK, CACHE_LINE, LARGEST_IN_CHUNK, most, need);
  if (block == 0) return refuse();

  guardedBytes += CACHE_LINE;
  clear(block, block + CACHE_LINE);
  return block;
}

export function freeGuarded(pool: Pool, block: usize): void {
  putBlock(pool, block);
}
