// Scrapes as a live server gets them: series come and go between one and the next.

import { latencies, seededRandom, TAG_NAMES } from './data.js';
import { forPromClients, ours } from './peers.js';
import { tagsOf } from './series.js';

export const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

const WARM_UP_SCRAPES = 3;
const TIMED_SCRAPES = 7;

/** The same few calls on either library, each on a new registry. */
function shardmeterLibrary({ MetricRegistry }, { renderPrometheus }) {
  return () => {
    const registry = new MetricRegistry();
    const maxSeries = 1_000_000;
    return {
      counter(name) {
        const family = registry.counterFamily(name, TAG_NAMES, { maxSeries, monotonic: true });
        return {
          add: (tags, n) => family.with(tags).inc(n),
          remove: (tags) => family.remove(tags),
        };
      },
      histogram(name) {
        const family = registry.histogramFamily(name, TAG_NAMES, { maxSeries, buckets: BUCKETS });
        return { add: (tags, value) => family.with(tags).update(value) };
      },
      scrape: () => renderPrometheus(registry),
    };
  };
}

function promClientLibrary({ Counter, Histogram, Registry }) {
  return () => {
    const registry = new Registry();
    const common = { help: 'bench', labelNames: TAG_NAMES, registers: [registry] };
    return {
      counter(name) {
        const counter = new Counter({ ...common, name });
        return { add: (tags, n) => counter.inc(tags, n), remove: (tags) => counter.remove(tags) };
      },
      histogram(name) {
        const histogram = new Histogram({ ...common, name, buckets: BUCKETS });
        return { add: (tags, value) => histogram.observe(tags, value) };
      },
      scrape: async () => Buffer.from(await registry.metrics()),
    };
  };
}

/** One case for each library. `measure` gets a function that makes a registry. */
export function forLibraries(measure) {
  return {
    ...ours('', async (load) =>
      measure(shardmeterLibrary(await load(), await load('/prometheus'))),
    ),
    ...forPromClients('', (client) => measure(promClientLibrary(client))),
  };
}

export async function nanosOf(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) * 1e6;
}

/** The median scrape. `change` runs before each, and is not timed. */
export async function scrapeNanos(registry, change = () => {}) {
  const times = [];
  for (let round = 0; round < WARM_UP_SCRAPES + TIMED_SCRAPES; round++) {
    change(round);
    times.push(await nanosOf(registry.scrape));
  }
  return times.slice(WARM_UP_SCRAPES).sort((a, b) => a - b)[TIMED_SCRAPES >> 1];
}

export function addCounters(registry, count, name = 'bench_total') {
  const counter = registry.counter(name);
  for (let series = 0; series < count; series++) counter.add(tagsOf(series), 37 * series + 1);
  return counter;
}

/** Gives a function that replaces some of the counters, chosen at random, by new ones. */
export function replacing(counter, count, share) {
  const random = seededRandom(3);
  const live = Array.from({ length: count }, (_, series) => series);
  let next = count;

  return () => {
    for (let replaced = 0; replaced < share * count; replaced++) {
      const at = Math.floor(random() * count);
      counter.remove(tagsOf(live[at]));
      counter.add(tagsOf((live[at] = next++)), 1);
    }
  };
}

/** Gives a function that records so many values in one series. */
export function observing(histogram, values) {
  const micros = latencies();
  return (series) => {
    for (let step = 0; step < values; step++) {
      histogram.add(tagsOf(series), micros[(series + step) % micros.length] / 1e6);
    }
  };
}
