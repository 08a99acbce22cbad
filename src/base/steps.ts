// Long readings are generators that yield now and then. One body can so run at once, for
// `snapshot()`, or in slices between which the event loop turns, for a scrape.

import { nextTurn, sleep, systemTick } from './time.js';

/** What a step yields if it has nothing to do until another thread or process has acted. */
export interface Pause {
  readonly millis: number;
}

export type Steps<T> = Generator<Pause | undefined, T, undefined>;

/** How long a slice runs. A garbage collection on top of it still leaves a stall under 20 ms. */
const SLICE_NANOS = 4e6;

/** Work between two yields, in units of about what it takes to read a counter. */
const WORK_PER_STEP = 2048;

let work = 0;

/** Adds to the work done, and says whether it is time to yield. */
export function stepDone(cost: number): boolean {
  work += cost;
  if (work < WORK_PER_STEP) return false;

  work = 0;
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
