// Readings of metrics, one after the other in slices, so that a large scrape lets the event loop turn.

import { runAtOnce, runInSlices, SLICE_NANOS, stepDone, type Steps } from '../base/steps.js';
import { defer, nextTurn, systemTick } from '../base/time.js';

/** The unfinished readings of each metric. */
const queue = new Map<object, Steps<void>[]>();

let isDraining = false;

/** Until the calls that are under way have returned. Their readings begin within one slice. */
let sliceEnd: number | undefined;

function* drain(): Steps<void> {
  for (const [metric, readings] of queue) {
    for (const reading of readings) yield* reading;
    if (queue.get(metric) === readings) queue.delete(metric);
    if (stepDone()) yield;
  }
  isDraining = false;
}

/** A small reading is done before this returns. */
export function readInSlices<T>(metric: object, steps: Steps<T>): T | Promise<T> {
  if (sliceEnd === undefined) defer(() => (sliceEnd = undefined));
  sliceEnd ??= systemTick() + SLICE_NANOS;

  while (systemTick() < sliceEnd) {
    const step = steps.next();
    if (step.done) return step.value;
  }

  return new Promise<T>((resolve, reject: (error: Error) => void) => {
    function* rest(): Steps<void> {
      try {
        resolve(yield* steps);
      } catch (error) {
        reject(error as Error);
      }
    }

    const readings = queue.get(metric) ?? [];
    readings.push(rest());
    queue.set(metric, readings);

    if (!isDraining) void nextTurn().then(() => runInSlices(drain()));
    isDraining = true;
  });
}

/** Before values are cleared. Programs start a scrape and reset at once, and expect the old values in it. */
export function finishReadings(metric: object): void {
  const readings = queue.get(metric);
  queue.delete(metric);
  readings?.forEach(runAtOnce);
}
