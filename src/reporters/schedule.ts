import { invalidOption } from '../base/errors.js';
import {
  type Duration,
  durationNanos,
  LONGEST_DELAY_DAYS,
  NANOS_PER_MILLI,
  nanosIn,
} from '../base/units.js';

const LONGEST_NANOS = LONGEST_DELAY_DAYS * nanosIn('days');

const UNIT_MILLIS = Object.entries({
  d: 'days',
  h: 'hours',
  m: 'minutes',
  s: 'seconds',
} as const).map(([suffix, unit]) => [suffix, nanosIn(unit) / NANOS_PER_MILLI] as const);

/** A period or a timeout in milliseconds. A timer cannot keep one that is under 1 ms. */
export function timerMillis(what: string, duration: Duration): number {
  const nanos = durationNanos(what, duration);
  if (nanos >= NANOS_PER_MILLI && nanos <= LONGEST_NANOS) return nanos / NANOS_PER_MILLI;
  throw invalidOption(what, `from 1 ms to ${LONGEST_DELAY_DAYS} days`, duration);
}

/** In the largest unit that leaves a whole number, as `timerMillis` reads it back. */
export function durationText(millis: number): string {
  const [suffix, size] = UNIT_MILLIS.find(([, size]) => millis % size === 0) ?? ['ms', 1];
  return `${millis / size}${suffix}`;
}

/**
 * Runs a task, which never rejects, at each multiple of the period from now, and returns what ends
 * that. A turn that comes while the task runs is skipped. The wait does not hold the process open.
 */
export function repeat(periodMillis: number, task: () => Promise<void>): () => void {
  let due = performance.now();
  let timer: NodeJS.Timeout | undefined;
  let ended = false;

  const wait = (): void => {
    if (ended) return;

    // A timer can fire a little early, and that turn must not come twice.
    const now = performance.now();
    due += periodMillis * Math.max(1, Math.ceil((now - due) / periodMillis));
    timer = setTimeout(() => void task().then(wait), due - now).unref();
  };

  wait();
  return () => {
    ended = true;
    clearTimeout(timer);
  };
}
