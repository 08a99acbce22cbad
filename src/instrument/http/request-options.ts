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

/** The bounds that OpenTelemetry advises for `http.server.request.duration`, in seconds. */
export const HTTP_BUCKETS = [
  0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10,
];

/** For what stays open, such as a WebSocket: from a second to four hours. */
export const LIFETIME_BUCKETS = [1, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 14_400];

const KNOWN_METHODS = new Set(METHODS);

/** Node's HTTP/1 parser admits only known methods. Anywhere else a method can be any word. */
export function methodTag(method: string | undefined): string {
  return method !== undefined && KNOWN_METHODS.has(method) ? method : '(other)';
}
