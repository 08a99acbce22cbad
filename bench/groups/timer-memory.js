import { seededRandom, TAG_NAMES } from '../data.js';
import { atMostBytes } from '../goals.js';
import { forPromClients, shardmeter } from '../peers.js';
import { bytesOf, tagsOf } from '../series.js';

const HISTOGRAMS = 10_000;
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

/** One for each bucket. */
const VALUES = BUCKETS.map((bound) => 0.9 * bound);

const MINUTES = 5;
const STEPS_A_MINUTE = 10;

const perHistogram = async (fill) => (await bytesOf(fill, HISTOGRAMS)) / HISTOGRAMS;

/** The heap and the shared memory together, after a scrape. */
const ourHistograms = (options) => async () => {
  const { MetricRegistry } = await shardmeter();
  const { renderPrometheus } = await import('shardmeter/prometheus');

  return perHistogram(async (count) => {
    const registry = new MetricRegistry();
    const family = registry.histogramFamily('bench', TAG_NAMES, { buckets: BUCKETS, ...options });
    for (let series = 0; series < count; series++) family.with(tagsOf(series)).updateMany(VALUES);

    await renderPrometheus(registry);
    return registry;
  });
};

const theirHistograms = ({ Histogram, Registry }) =>
  perHistogram(async (count) => {
    const registry = new Registry();
    const options = { name: 'bench', help: 'bench', labelNames: TAG_NAMES, buckets: BUCKETS };
    const histogram = new Histogram({ ...options, registers: [registry] });
    for (let series = 0; series < count; series++) {
      for (const value of VALUES) histogram.observe(tagsOf(series), value);
    }

    await registry.metrics();
    return registry;
  });

/**
 * How far the shared memory grows when a thread records into timers that exist, freed blocks
 * included. The values are spread evenly over the logarithms from 1 ms to 1 s.
 */
const ourTimers = (count, valuesAMinute) => async () => {
  const { getEngineStats, ManualClock, MetricRegistry } = await shardmeter();
  const clock = new ManualClock();
  const family = new MetricRegistry({ clock }).timerFamily('bench', TAG_NAMES);
  const timers = Array.from({ length: count }, (_, series) => family.with(tagsOf(series)));
  const random = seededRandom(3);

  const before = getEngineStats().memoryBytes;
  for (let step = 0; step < MINUTES * STEPS_A_MINUTE; step++) {
    clock.advance(60 / STEPS_A_MINUTE, 's');
    for (const timer of timers) {
      for (let left = valuesAMinute / STEPS_A_MINUTE; left > 0; left--) {
        timer.update(1000 ** random(), 'ms');
      }
    }
  }
  return (getEngineStats().memoryBytes - before) / count;
};

export default {
  title: 'Memory of a histogram with 11 buckets and 11 values, and of a timer in each thread',
  bytes: true,
  flags: ['--expose-gc'],
  goals: [
    atMostBytes('shardmeter histogram', 1200),
    atMostBytes("shardmeter histogram, reservoir: 'none'", 670),
    atMostBytes('shardmeter timer, 10 values a minute', 1200),
    atMostBytes('shardmeter timer, 5,000 values a minute', 6000),
  ],
  cases: {
    'shardmeter histogram': ourHistograms({}),
    "shardmeter histogram, reservoir: 'none'": ourHistograms({ reservoir: 'none' }),
    ...forPromClients(' histogram', theirHistograms),
    'shardmeter timer, 10 values a minute': ourTimers(10_000, 10),
    'shardmeter timer, 5,000 values a minute': ourTimers(500, 5000),
  },
};
