import { METHODS } from 'node:http';
import type { InstrumentOptions } from '../instrumentation.js';

/** What the instruments of servers and of clients both take. */
export interface RequestOptions extends InstrumentOptions {
  /** Bounds in seconds, which make the timer a histogram in Prometheus and not a summary. */
  readonly buckets?: readonly number[];
  /** The most series that the timer may have. */
  readonly maxSeries?: number;
}

export const REQUEST_KEYS = ['buckets', 'maxSeries', 'ignore'];

const KNOWN_METHODS = new Set(METHODS);

/** Node's HTTP/1 parser admits only known methods. Anywhere else a method can be any word. */
export function methodTag(method: string | undefined): string {
  return method !== undefined && KNOWN_METHODS.has(method) ? method : '(other)';
}

export { userOption as neverThrowing } from '../user-callbacks.js';
