// Long readings are generators that yield now and then. One body can so run at once, for
// `snapshot()`, or in slices between which the event loop turns, for a scrape.

import { nextTurn, sleep, systemTick } from './time.js';

/** What a step yields if it has nothing to do until another thread or process has acted. */
export interface Pause {
  readonly millis: number;
}

export type Steps<T> = Generator<Pause | undefined, T, undefined>;

/** How long a slice runs. A garbage collection on top of it still leaves a stall under 20 ms. */
export const SLICE_NANOS = 4e6;

/** How long the work between two yields runs. */
const STEP_NANOS = 5e5;

/** How long the rows between two readings of the clock should take. A reading takes about 50 ns. */
const NANOS_PER_READING = 1e5;

/** A loop of costly rows may follow one of cheap rows, and does this many before the clock is read. */
const MOST_ROWS_PER_READING = 64;

let rowsPerReading = 1;
let rowsLeft = 0;
let lastReading = 0;
let stepEnd = 0;

/** Counts rows as done, and says whether it is time to yield. */
export function stepDone(rows = 1): boolean {
  rowsLeft -= rows;
  return rowsLeft <= 0 && isStepOver();
}

function isStepOver(): boolean {
  const now = systemTick();
  const factor = now - lastReading > NANOS_PER_READING ? 0.5 : 2;
  rowsPerReading = Math.min(Math.ceil(rowsPerReading * factor), MOST_ROWS_PER_READING);
  rowsLeft = rowsPerReading;
  lastReading = now;
  if (now < stepEnd) return false;

  stepEnd = now + STEP_NANOS;
  return true;
}

function block({ millis }: Pause): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, millis);
}

export function runAtOnce<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    if (step.value) block(step.value);
  }
}

/** If `signal` is aborted, the steps are ended between two slices and this rejects with its reason. */
export async function runInSlices<T>(steps: Steps<T>, signal?: AbortSignal): Promise<T> {
  let sliceEnd = systemTick() + SLICE_NANOS;
  for (;;) {
    if (signal?.aborted) {
      steps.return(undefined as T);
      throw signal.reason;
    }

    const step = steps.next();
    if (step.done) return step.value;

    if (step.value || systemTick() > sliceEnd) {
      await (step.value ? sleep(step.value.millis) : nextTurn());
      sliceEnd = systemTick() + SLICE_NANOS;
    }
  }
}
