import { invalidOption } from '../base/errors.js';
import { afterProgramTime, programMillis } from '../base/time.js';
import {
  type Duration,
  durationNanos,
  LONGEST_DELAY_DAYS,
  NANOS_PER_MILLI,
  nanosIn,
} from '../base/units.js';

const LONGEST_NANOS = LONGEST_DELAY_DAYS * nanosIn('days');

const LEAST_DEFAULT_TIMEOUT = 500;
const MOST_DEFAULT_TIMEOUT = 5000;

/** By default a stuck report is given up in time for the next. */
export function defaultTimeoutMillis(period = Infinity): number {
  return Math.min(Math.max(period / 2, LEAST_DEFAULT_TIMEOUT), MOST_DEFAULT_TIMEOUT);
}

/** A period or a timeout in milliseconds. A timer cannot keep one that is under 1 ms. */
export function timerMillis(what: string, duration: Duration): number {
  const nanos = durationNanos(what, duration);
  if (nanos >= NANOS_PER_MILLI && nanos <= LONGEST_NANOS) return nanos / NANOS_PER_MILLI;
  throw invalidOption(what, `from 1 ms to ${LONGEST_DELAY_DAYS} days`, duration);
}

/**
 * Runs a task, which never rejects, at each multiple of the period from now, and returns what ends
 * that. A turn that comes while the task runs is skipped. The wait does not hold the process open.
 */
export function repeat(periodMillis: number, task: () => Promise<void>): () => void {
  let due = programMillis();
  let cancel: (() => void) | undefined;
  let ended = false;

  const wait = (): void => {
    if (ended) return;

    // A timer can fire a little early, and that turn must not come twice.
    const now = programMillis();
    due += periodMillis * Math.max(1, Math.ceil((now - due) / periodMillis));
    cancel = afterProgramTime(due - now, () => void task().then(wait));
  };

  wait();
  return () => {
    ended = true;
    cancel?.();
  };
}
