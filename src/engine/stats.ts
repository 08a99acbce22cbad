import { PAGE_BYTES } from './memory.js';
import { processEngine } from './thread.js';

/** Figures about the shared memory, the same from every thread. */
export interface EngineStats {
  /** The most that was ever in use, up to the cap. Freed blocks are reused, not returned to the system. */
  readonly memoryBytes: number;
  /** The cap, which `SHARDMETER_MAX_MEMORY` sets. */
  readonly maxMemoryBytes: number;
  /** Live threads that have imported the package. */
  readonly threads: number;
  /** Stripes, which is the most such threads there were at one time. */
  readonly stripes: number;
  /** Values that any metric refused. */
  readonly droppedValues: number;
  /** Allocations that failed at the cap. */
  readonly refusedAllocations: number;
}

/**
 * @example
 * metrics.gauge('shardmeter.dropped', () => getEngineStats().droppedValues);
 */
export function getEngineStats(): EngineStats {
  const { kernel } = processEngine;
  return {
    memoryBytes: kernel.heapBytes(),
    maxMemoryBytes: kernel.maxPages() * PAGE_BYTES,
    threads: kernel.liveThreads(),
    stripes: kernel.stripeCount(),
    droppedValues: kernel.totalDropped(),
    refusedAllocations: kernel.refusals(),
  };
}
