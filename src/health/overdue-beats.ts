// For how long each thread's event loop has stood still, by its heartbeat in shared memory.

import { systemMillis } from '../base/time.js';
import { NANOS_PER_MILLI } from '../base/units.js';
import { BEAT_MILLIS, heartbeats } from '../engine/heartbeats.js';
import { processEngine } from '../engine/thread.js';
import { poolReportOn } from './pool-reports.js';

/** A beat of this thread's that is later than this means that it stood still. */
const LATE_MILLIS = BEAT_MILLIS + 100;

interface Pause {
  readonly start: number;
  readonly end: number;
}

/** Gives the latest time between two beats in which this thread stood still, if that is tracked. */
let latestPause: ((now: number) => Pause | undefined) | undefined;

/**
 * For a thread that runs none of the program's code. When that stands still the whole process does,
 * as under SIGSTOP or in a paused container, and no other thread is to blame for that time.
 */
export function discountOwnPauses(): void {
  let lastBeat = systemMillis();
  let lastPause: Pause | undefined;

  // The beat that ends a pause may be yet to come.
  const pauseAt = (now: number): Pause | undefined =>
    now - lastBeat > LATE_MILLIS ? { start: lastBeat, end: now } : lastPause;

  latestPause = pauseAt;
  processEngine.periodicTasks.add(() => {
    const now = systemMillis();
    lastPause = pauseAt(now);
    lastBeat = now;
  });
}

export function discountsOwnPauses(): boolean {
  return latestPause !== undefined;
}

/** By thread, the milliseconds that its heartbeat is overdue. It has been stalled at least so long. */
export function overdueBeats(): Map<number, number> {
  const beats = heartbeats();
  const now = systemMillis();
  const pause = latestPause?.(now);

  return new Map(
    beats.map(({ threadId, silentNanos }) => {
      const silent = silentNanos / NANOS_PER_MILLI;
      const paused = pause ? Math.max(0, pause.end - Math.max(pause.start, now - silent)) : 0;
      const overdue = Math.max(0, Math.round(silent - paused - BEAT_MILLIS));

      const report = poolReportOn(threadId);
      const isReported = report !== undefined && report.kind !== 'none';
      return [threadId, isReported ? Math.min(overdue, report.busyMillis) : overdue];
    }),
  );
}
