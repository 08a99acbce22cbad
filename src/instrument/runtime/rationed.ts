import { systemTick } from '../../base/time.js';

/** Long enough that the gauges of one scrape share a reading. */
const SHORTEST_REST_NANOS = 50e6;
const LONGEST_REST_NANOS = 5e9;

/** A reading takes at most one part in this many of its thread's time. */
const REST_TO_WORK = 200;

/**
 * Keeps a reading for a time that grows with its cost. Listing a thread's handles is nothing with
 * ten sockets and tens of milliseconds with 100,000, and gauges may be read twice a second.
 */
export function rationed<T>(read: () => T): () => T {
  let value: T;
  let restsUntil = -Infinity;

  return () => {
    const start = systemTick();
    if (start < restsUntil) return value;

    value = read();
    const end = systemTick();
    const rest = Math.max(SHORTEST_REST_NANOS, (end - start) * REST_TO_WORK);
    restsUntil = end + Math.min(rest, LONGEST_REST_NANOS);
    return value;
  };
}
