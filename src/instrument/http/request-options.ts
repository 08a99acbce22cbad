import { METHODS } from 'node:http';
import { checkFunction } from '../../base/checks.js';
import { describeError, warnOnce } from '../../base/errors.js';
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

/** A function of the user's, such that its failure is warned of once and never reaches a request. */
export function neverThrowing<A extends unknown[], R>(
  option: string,
  callback: ((...args: A) => R) | undefined,
): ((...args: A) => R | undefined) | undefined {
  if (callback === undefined) return undefined;
  checkFunction(option, callback);

  const fail = (reason: string): undefined => {
    warnOnce(fail, 'SHARDMETER_INSTRUMENT_FAILED', `The option ${option} ${reason}`);
  };

  return (...args) => {
    try {
      const result = callback(...args);
      if (!(result instanceof Promise)) return result;

      // Left alone, its rejection would end the process.
      result.catch(() => {});
      return fail('returned a promise, which is ignored. Give it a function that is not async');
    } catch (error) {
      return fail(`threw ${describeError(error)}`);
    }
  };
}
