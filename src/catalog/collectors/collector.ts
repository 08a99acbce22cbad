// A collector is a callback that brings some series up to date just before they are read.

import { isPromise } from 'node:util/types';
import { describeError, warnOnce } from '../../base/errors.js';
import { stepDone, type Steps } from '../../base/steps.js';
import { defer, systemMillis } from '../../base/time.js';

/** After this long, the last values of an async collector stand in. */
const PATIENCE_MILLIS = 2000;

export class Collector {
  /** Until the promise that the callback returned settles. */
  pending: Promise<void> | undefined;
  /** When it is next to run for other threads, by `systemMillis`. */
  dueAt = 0;

  readonly #label: string;
  readonly #callback: () => unknown;
  #lastRun: 'done' | 'failed' | undefined;
  #isRefreshing = false;

  /** `label` names it in a warning. */
  constructor(label: string, callback: () => unknown) {
    this.#label = label;
    this.#callback = callback;
  }

  /** False if the last run failed, or the first is still at work. */
  get hasValues(): boolean {
    return this.#lastRun === undefined ? !this.pending : this.#lastRun === 'done';
  }

  /** Throws or rejects as the callback does. */
  run(): Promise<void> | undefined {
    const finish = (outcome: 'done' | 'failed'): void => {
      this.pending = undefined;
      this.#lastRun = outcome;
    };
    const fail = (error: unknown): never => {
      finish('failed');
      throw error;
    };

    let result: unknown;
    try {
      result = this.#callback();
    } catch (error) {
      fail(error);
    }

    if (!isPromise(result)) return void finish('done');
    return (this.pending = result.then(() => finish('done'), fail));
  }

  /** Runs it, unless it is at work. A failure is warned of, so the promise never rejects. */
  refresh(): Promise<void> | undefined {
    const report = (error: unknown): void =>
      warnOnce(this, 'SHARDMETER_GAUGE_FAILED', `${this.#label} failed: ${describeError(error)}`);

    // The callback may itself take a snapshot.
    if (this.#isRefreshing) return undefined;
    this.#isRefreshing = true;
    try {
      return (this.pending ?? this.run())?.catch(report);
    } catch (error) {
      return void report(error);
    } finally {
      this.#isRefreshing = false;
    }
  }
}

/** Steps that are run at once let no promise settle. Then this does not wait, and gives false. */
function* waitFor(pending: readonly Promise<void>[]): Steps<boolean> {
  const progress = { hasTurned: false, isDone: false };
  void Promise.all(pending).then(() => (progress.isDone = true));

  const deadline = systemMillis() + PATIENCE_MILLIS;
  for (let millis = 0; ; millis = 2) {
    progress.hasTurned = false;
    defer(() => (progress.hasTurned = true));
    yield { millis };

    if (!(progress.hasTurned as boolean)) return false;
    if (progress.isDone || systemMillis() >= deadline) return true;
  }
}

/** During `readCollected`: the runs that its first reading left at work, or for its second `'done'`. */
let outerReading: Promise<void>[] | 'done' | undefined;

/** Runs some collectors, and waits for the async ones if the steps are run in slices. */
export function* collect(collectors: Iterable<Collector>): Steps<void> {
  const outer = outerReading;
  if (outer === 'done') return;

  const pending: Promise<void>[] = [];
  for (const collector of collectors) {
    const run = collector.refresh();
    if (run) (outer ?? pending).push(run);
    if (stepDone()) yield;
  }
  if (pending.length > 0) yield* waitFor(pending);
}

function readWithin<T>(reading: typeof outerReading, read: () => T): T {
  const outer = outerReading;
  outerReading = reading;
  try {
    return read();
  } finally {
    outerReading = outer;
  }
}

/**
 * For a source of the user's own, which has only a synchronous `snapshot()`. If that starts async
 * collectors, this waits for them and reads again.
 */
export function* readCollected<T>(read: () => T): Steps<T> {
  if (outerReading) return read();

  const pending: Promise<void>[] = [];
  const early = readWithin(pending, read);
  return pending.length > 0 && (yield* waitFor(pending)) ? readWithin('done', read) : early;
}
