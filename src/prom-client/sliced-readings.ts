// Readings of metrics, one after the other in slices, so that a large scrape lets the event loop turn.

import { runAtOnce, runInSlices, SLICE_NANOS, stepDone, type Steps } from '../base/steps.js';
import { defer, nextTurn, systemTick } from '../base/time.js';

/** A scrape may have one for each of many thousand metrics, so it holds no closure of its own. */
interface Unfinished {
  readonly steps: Steps<unknown>;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** The unfinished readings of each metric. */
const queue = new Map<object, Unfinished[]>();

let isDraining = false;

/** Until the calls that are under way have returned. Their readings begin within one slice. */
let sliceEnd: number | undefined;

function* finish(reading: Unfinished): Steps<void> {
  try {
    reading.resolve(yield* reading.steps);
  } catch (error) {
    reading.reject(error);
  }
}

function* drain(): Steps<void> {
  for (const [metric, readings] of queue) {
    for (const reading of readings) yield* finish(reading);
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

  if (!isDraining) void nextTurn().then(() => runInSlices(drain()));
  isDraining = true;

  return new Promise<T>((resolve, reject) => {
    const readings = queue.get(metric);
    if (readings) readings.push({ steps, resolve, reject });
    else queue.set(metric, [{ steps, resolve, reject }]);
  });
}

/** Before values are cleared. Programs start a scrape and reset at once, and expect the old values in it. */
export function finishReadings(metric: object): void {
  const readings = queue.get(metric);
  queue.delete(metric);
  for (const reading of readings ?? []) runAtOnce(finish(reading));
}
