import { ManualClock, MetricRegistry } from 'shardmeter';
import { startRun } from 'shardmeter/harness';
import { atMostBytes } from '../goals.js';
import { bytesOf } from '../series.js';
import { recordAll, timersOf, WIDE_VALUES } from './harness.js';

const HOUR_SECONDS = 3600;

/** The timers themselves count too. */
function anHourOf(values) {
  const fill = (seconds) => {
    const clock = new ManualClock();
    const registry = new MetricRegistry({ clock });
    const timers = timersOf(registry);
    const run = startRun(registry);

    for (let second = 0; second < seconds; second++) {
      recordAll(timers, values);
      clock.advance(1, 'seconds');
    }
    return [timers, run, run.stop()];
  };
  return () => bytesOf(fill, HOUR_SECONDS);
}

export default {
  title: "An hour's run of 100 timers: heap, buffers and shared memory together",
  // Each case takes most of a minute, and gives the same figure in every round.
  optional: true,
  bytes: true,
  flags: ['--expose-gc'],
  goals: [
    atMostBytes('1 ms to 1 s in every second', 50e6),
    atMostBytes('one value a second', 50e6),
  ],
  cases: {
    '1 ms to 1 s in every second': anHourOf(WIDE_VALUES),
    'one value a second': anHourOf([5e6]),
  },
};
