// What an adapter of a pool library gives, and the ways into a pool that adapters share.

import { hasMethods } from '../../../base/checks.js';
import {
  callWatchingThrow,
  chained,
  type SettlementListener,
} from '../../../metrics/settlement.js';
import type { Undo } from '../../instrumentation.js';
import { type Method, wrapMethod } from '../../interception.js';
import type { PoolRecorder } from '../recorder.js';
import type { PoolStats } from '../tracker.js';

interface PoolObserver {
  readonly recorder: PoolRecorder;
  /** The pool takes no more callers. */
  readonly ending: () => void;
  readonly ended: () => void;
}

export interface PoolAdapter {
  /** The object that lends, which a library may wrap in others. */
  readonly pool: object;
  readonly stats: PoolStats;
  readonly hasEnded: boolean;
  /** The pool's own limit on a wait. */
  readonly timeoutMillis: number | undefined;
  readonly isTimeout: (error: unknown) => boolean;
  borrowAndReturn(): Promise<void>;
  observe(observer: PoolObserver, undos: Undo[]): void;
}

/** Of tarn and of sequelize-pool. Only its class tells it, as its `name` is `Error`. */
export function isTimeoutError(error: unknown): boolean {
  return (error as Error | undefined)?.constructor?.name === 'TimeoutError';
}

/** A callback that tells the listener first. */
export function overheard(callback: Method, listener: SettlementListener): Method {
  return function (...args) {
    const [error, value] = args;
    listener(Boolean(error), error || value);
    return callback.apply(this, args);
  };
}

/** Pools can be given a promise library, so any thenable is waited for. */
export function afterResult(result: unknown, listener: SettlementListener): unknown {
  if (hasMethods(result, 'then')) return chained(result as PromiseLike<unknown>, listener);

  listener(false, result);
  return result;
}

/**
 * Hears the answer of a method before its caller does, by callback or by promise. `onCall` is given
 * the function that was called, and returns the listener.
 */
export function onAnswer(
  target: object,
  key: string,
  onCall: (entry: Method) => SettlementListener,
): Undo {
  return wrapMethod(
    target,
    key,
    (original) =>
      function entry(...args) {
        const listener = onCall(entry);
        const [callback, ...rest] = args;

        const call = (): unknown =>
          typeof callback === 'function'
            ? original.call(this, overheard(callback as Method, listener), ...rest)
            : afterResult(original.apply(this, args), listener);
        return callWatchingThrow(call, listener);
      },
  );
}

/** For a method that ends the pool, and answers when the last connection is back. */
export function onDrain(pool: object, key: string, { ending, ended }: PoolObserver): Undo {
  return onAnswer(pool, key, () => {
    ending();
    return (failed) => {
      if (!failed) ended();
    };
  });
}

/** Replaces a property. Undoing that leaves alone what somebody else has put there since. */
export function substitute<T, K extends keyof T>(target: T, key: K, standIn: T[K]): Undo {
  const original = target[key];
  target[key] = standIn;

  return () => {
    if (target[key] === standIn) target[key] = original;
  };
}
