// What a run's timeline costs the thread that records. harness-memory.js has what it keeps.

import { setImmediate } from 'node:timers/promises';
import { ManualClock, MetricRegistry } from 'shardmeter';
import { startRun } from 'shardmeter/harness';
import { atMostMore } from '../goals.js';

const TIMERS = 100;
const WARM_UP_MILLIS = 1000;

/** So many that the turns of the event loop themselves take next to nothing. */
const PASSES_A_TURN = 16;
const TWO_PERCENT_NANOS = 20e6;

/** Long enough for three readings. */
const MEASURED_MILLIS = 3300;

/** From 1 ms to 1 s, in nanoseconds. They fill 638 buckets of each sketch, in every interval. */
export const WIDE_VALUES = Array.from({ length: 701 }, (_, at) => 1e6 * 1000 ** (at / 700));

export function timersOf(registry) {
  const family = registry.timerFamily('call', ['id']);
  return Array.from({ length: TIMERS }, (_, id) => family.with({ id }));
}

export function recordAll(timers, values) {
  for (const timer of timers) {
    for (let at = 0; at < values.length; at++) timer.update(values[at], 'nanoseconds');
  }
}

/** Records flat out, and gives the nanoseconds of each second that went to anything else. */
async function recordFor(millis, timers) {
  const start = performance.now();
  let recording = 0;

  while (performance.now() - start < millis) {
    const before = performance.now();
    for (let pass = 0; pass < PASSES_A_TURN; pass++) recordAll(timers, WIDE_VALUES);
    recording += performance.now() - before;
    await setImmediate();
  }
  return (1 - recording / (performance.now() - start)) * 1e9;
}

async function lostTime(inRun) {
  const registry = new MetricRegistry();
  const timers = timersOf(registry);

  // A short interval compiles the readings, as the first minute of a real run does.
  const warmUp = startRun(registry, { interval: '20ms' });
  await recordFor(WARM_UP_MILLIS, timers);
  warmUp.stop();

  if (inRun) startRun(registry);
  return recordFor(MEASURED_MILLIS, timers);
}

/** The mean nanoseconds of an interval's end, once the timeline is full and has to merge too. */
function fullTimeline() {
  const clock = new ManualClock();
  const registry = new MetricRegistry({ clock });
  const timers = timersOf(registry);
  startRun(registry);

  const millis = Array.from({ length: 400 }, () => {
    recordAll(timers, WIDE_VALUES);
    const start = performance.now();
    clock.advance(1, 'seconds');
    return performance.now() - start;
  }).slice(200);
  return (millis.reduce((sum, one) => sum + one) / millis.length) * 1e6;
}

// Two processes differ by more than 2% in their speed, so this times what is taken from recording.
export default {
  title: 'The time of each second that a thread which records into 100 timers spends otherwise',
  goals: [
    atMostMore('in a run', TWO_PERCENT_NANOS, /^without a run$/),
    atMostMore('in a run whose timeline is full', TWO_PERCENT_NANOS, /^without a run$/),
  ],
  cases: {
    'without a run': () => lostTime(false),
    'in a run': () => lostTime(true),
    'in a run whose timeline is full': fullTimeline,
  },
};
