// Telling V8 of the shared memory behind objects that only its collector can let go of.
//
// Such an object is small on the heap, so the shared memory could fill before a full collection
// came. V8 does start one for every 64 MB or so of new ArrayBuffers. So a buffer stands for what
// the thread has allocated lately. Nothing touches its pages, and it goes in that collection.

import type { Engine } from './engine.js';
import { PAGE_BYTES } from './memory.js';

const BYTES_PER_COLLECTION = 64 * 2 ** 20;
const SMALLEST_BUFFER = 2 ** 20;
const LARGEST_BUFFER = BYTES_PER_COLLECTION / 2;

/** Under a small cap the buffers are larger, for a collection after each such part of the cap. */
const COLLECTIONS_PER_CAP = 8;

const reported = new WeakMap<Engine, number>();

/** A minor collection spares what is registered here. */
const buffers = new FinalizationRegistry<undefined>(() => undefined);

/** For whoever is about to make something that a finalizer frees. */
export function reportMemoryPressure(engine: Engine): void {
  const { kernel } = engine;
  const allocated = kernel.allocatedBytes();
  const part = (kernel.maxPages() * PAGE_BYTES) / COLLECTIONS_PER_CAP;
  const bytes = (allocated - (reported.get(engine) ?? 0)) * Math.ceil(BYTES_PER_COLLECTION / part);
  if (bytes < SMALLEST_BUFFER) return;

  reported.set(engine, allocated);
  try {
    buffers.register(Buffer.allocUnsafeSlow(Math.min(bytes, LARGEST_BUFFER)).buffer, undefined);
  } catch {
    // There is no address space to spare, and V8 has just collected in search of some.
  }
}
