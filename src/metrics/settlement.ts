import { isPromise } from 'node:util/types';
import { hasMethods } from '../base/checks.js';

/** Told once how a call ended. `outcome` is its result or its error. */
export type SettlementListener = (failed: boolean, outcome: unknown) => void;

/** A thenable that is no promise, such as a query builder, as a promise. That starts its work. */
export function started(result: unknown): unknown {
  const thenable = hasMethods(result, 'then') && !isPromise(result);
  return thenable ? Promise.resolve(result) : result;
}

/** Chaining keeps a promise's class, and a rejection that the caller ignores is still unhandled. */
export function chained(promise: PromiseLike<unknown>, listener: SettlementListener): unknown {
  return promise.then(
    (value) => {
      listener(false, value);
      return value;
    },
    (error: unknown) => {
      listener(true, error);
      throw error;
    },
  );
}

function afterPromise(promise: Promise<unknown>, listener: SettlementListener): unknown {
  if (Object.keys(promise).length === 0) return chained(promise, listener);

  // A promise with methods of its own, such as cancel(), must reach the caller as it is.
  promise.then(
    (value) => listener(false, value),
    (error: unknown) => listener(true, error),
  );
  return promise;
}

/** Calls a function, and tells the listener when it has returned, thrown or, if async, settled. */
export function untilSettled(call: () => unknown, listener: SettlementListener): unknown {
  let result: unknown;
  try {
    result = call();
  } catch (error) {
    listener(true, error);
    throw error;
  }

  if (isPromise(result)) return afterPromise(result, listener);

  listener(false, result);
  return result;
}
