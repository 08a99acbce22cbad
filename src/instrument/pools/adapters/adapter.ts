// What an adapter of a pool library gives, and the ways into a pool that adapters share.

import { hasMethods } from '../../../base/checks.js';
import { chained, type SettlementListener } from '../../../metrics/settlement.js';
import type { Hooks, Method, Sequel } from '../../hooks.js';
import type { Undo } from '../../instrumentation.js';
import type { Entry } from '../leaks.js';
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
  observe(hooks: Hooks, observer: PoolObserver): void;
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
  hooks: Hooks,
  target: object,
  key: string,
  onCall: (entry: Entry) => SettlementListener,
): Undo {
  return hooks.around(target, key, function entry(args): Sequel {
    const listener = hooks.guard(onCall(entry));
    const threw = (error: unknown): void => listener(true, error);
    if (typeof args[0] !== 'function') {
      return { threw, returned: (result) => afterResult(result, listener) };
    }

    args[0] = overheard(args[0] as Method, listener);
    return { threw };
  });
}

/** For a method that ends the pool, and answers when the last connection is back. */
export function onDrain(hooks: Hooks, pool: object, key: string, observer: PoolObserver): void {
  onAnswer(hooks, pool, key, () => {
    observer.ending();
    return (failed) => {
      if (!failed) observer.ended();
    };
  });
}

/** A listener for the answer of whatever opens a connection. */
export function whenOpened(recorder: PoolRecorder): SettlementListener {
  const opened = recorder.opening();
  return (failed) => {
    if (!failed) opened();
  };
}
