// Ways to learn how a call ended, without changing what its caller gets.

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

/** Leaves the caller its promise as it is. A rejection then counts as handled. */
export function overhear(promise: PromiseLike<unknown>, listener: SettlementListener): void {
  promise.then(
    (value) => listener(false, value),
    (error: unknown) => listener(true, error),
  );
}

/** Whether a promise has more than its state: `cancel()`, say, of its own or from a subclass. */
function hasMembers(promise: Promise<unknown>): boolean {
  // `node:domain` marks every promise.
  if (Object.getOwnPropertyNames(promise).some((name) => name !== 'domain')) return true;

  const prototype = Object.getPrototypeOf(promise) as object;
  const isSubclass = prototype !== Promise.prototype && !Object.hasOwn(prototype, 'finally');
  return isSubclass && Reflect.ownKeys(prototype).length > 1;
}

/** Tells the listener when a promise settles. Returns the promise that the caller must be given. */
export function afterPromise(promise: Promise<unknown>, listener: SettlementListener): unknown {
  // The usual promise has no key at all. Listing keys is slow, so that case does it only once.
  const isBare = Reflect.ownKeys(promise).length === 0;
  if (isBare && Object.getPrototypeOf(promise) === Promise.prototype) {
    return chained(promise, listener);
  }

  if (hasMembers(promise)) {
    overhear(promise, listener);
    return promise;
  }

  // Node's async hooks give each promise symbols of its own, which the new one must keep.
  const next = chained(promise, listener) as object;
  for (const key of Object.getOwnPropertySymbols(promise)) {
    if (Object.hasOwn(next, key)) continue;
    Reflect.defineProperty(next, key, Reflect.getOwnPropertyDescriptor(promise, key)!);
  }
  return next;
}

/** Calls a function, and tells the listener only if it throws. */
export function callWatchingThrow(call: () => unknown, listener: SettlementListener): unknown {
  try {
    return call();
  } catch (error) {
    listener(true, error);
    throw error;
  }
}

/** Calls a function, and tells the listener when it has returned, thrown or, if async, settled. */
export function untilSettled(call: () => unknown, listener: SettlementListener): unknown {
  const result = callWatchingThrow(call, listener);
  if (isPromise(result)) return afterPromise(result, listener);

  listener(false, result);
  return result;
}
