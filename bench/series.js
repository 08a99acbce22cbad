// Many series of one family, in shardmeter and in prom-client, and the memory that they take.

import { setImmediate } from 'node:timers/promises';
import { TAG_NAMES } from './data.js';
import { shardmeter } from './peers.js';

const METHODS = ['GET', 'POST', 'PUT', 'DELETE'];
const STATUSES = ['200', '201', '400', '404', '500'];

/** Twenty series a route. */
export function tagsOf(series) {
  const route = `/api/v1/resource${Math.floor(series / 20)}/:id`;
  return { method: METHODS[series % 4], route, status: STATUSES[(series >> 2) % 5] };
}

/** What each series records: an add, or these milliseconds in each of some minutes. */
export const COUNTER = {};
export const ONE_VALUE = { millis: [20], minutes: 1 };

/** A sketch is at its largest once every power of two has been in three half windows. */
export const WIDE_RANGE = {
  millis: [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1000],
  minutes: 4,
};

export const scraped = (load) => ({ ...load, scrape: true });

/** Gives a function that makes so many series in a new registry, and returns that. */
export async function ourFiller({ millis, minutes, scrape }) {
  const { ManualClock, MetricRegistry } = await shardmeter();
  const { renderPrometheus } = await import('shardmeter/prometheus');

  return async (count) => {
    const clock = new ManualClock();
    const registry = new MetricRegistry(minutes > 1 ? { clock } : {});
    const family = registry[millis ? 'timerFamily' : 'counterFamily']('bench', TAG_NAMES, {
      maxSeries: count,
    });

    for (let minute = 0; minute < (minutes ?? 1); minute++) {
      clock.advance(1, 'minutes');
      for (let series = 0; series < count; series++) {
        const metric = family.with(tagsOf(series));
        if (millis) millis.forEach((value) => metric.update(value, 'milliseconds'));
        else metric.inc();
      }
    }
    if (scrape) await renderPrometheus(registry);
    return registry;
  };
}

/** Its summary is what gives quantiles, as a timer does. */
export async function promClientFiller({ millis, minutes, scrape }) {
  const { Counter, Registry, Summary } = (await import('prom-client')).default;

  return async (count) => {
    const registry = new Registry();
    const options = { name: 'bench', help: 'bench', labelNames: TAG_NAMES, registers: [registry] };
    const metric = millis ? new Summary(options) : new Counter(options);

    for (let minute = 0; minute < (minutes ?? 1); minute++) {
      for (let series = 0; series < count; series++) {
        if (millis) millis.forEach((value) => metric.observe(tagsOf(series), value / 1000));
        else metric.inc(tagsOf(series));
      }
    }
    if (scrape) await registry.metrics();
    return registry;
  };
}

async function bytesInUse() {
  const { getEngineStats } = await shardmeter();

  // What a weak reference or a buffer holds goes only after a turn of the event loop.
  for (let round = 0; round < 3; round++) {
    await setImmediate();
    globalThis.gc();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers + getEngineStats().memoryBytes;
}

const kept = [];

/** The heap, buffers and shared memory together. A few series come first, to compile the code. */
export async function bytesOf(fill, count) {
  kept.push(await fill(100));
  const before = await bytesInUse();
  kept.push(await fill(count));
  return (await bytesInUse()) - before;
}
