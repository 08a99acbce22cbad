// The user's functions run in the middle of a library's code, where a throw would lose a request or
// a connection. Each one's first failure is a warning, and it is still called afterwards.

import { types } from 'node:util';
import { checkFunction } from '../base/checks.js';
import { describeError, warnOnce } from '../base/errors.js';

type Callback<A extends unknown[], R> = (...args: A) => R;

/** An option whose answer is needed at once. Where it fails, it answers undefined. */
export function userOption<A extends unknown[], R>(
  option: string,
  callback: Callback<A, R> | undefined,
): Callback<A, R | undefined> | undefined {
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

/** A function that is only told of something, and may be async. `subject` begins the warning. */
export function userListener<A extends unknown[]>(
  subject: string,
  listener: Callback<A, unknown>,
): Callback<A, void> {
  const fail = (error: unknown): void => {
    warnOnce(fail, 'SHARDMETER_LISTENER_FAILED', `${subject} threw ${describeError(error)}`);
  };

  return (...args) => {
    try {
      const result = listener(...args);
      if (types.isPromise(result)) result.catch(fail);
    } catch (error) {
      fail(error);
    }
  };
}
