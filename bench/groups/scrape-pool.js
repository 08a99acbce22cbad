// prom-client has no registry for workers, so the peer here is its successor, on Node 22 and later.

import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { TAG_NAMES } from '../data.js';
import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';
import { BUCKETS, observing, scrapeNanos } from '../scrapes.js';

const WORKERS = 8;
const SERIES = 2000;
const VALUES_IN_SERIES = 20;

const SUCCESSOR = '@prometheus-io/client';
const hasSuccessor = parseInt(process.versions.node) >= 22;

/** Each runs in every thread, and gives what records and what scrapes. */
const LIBRARIES = {
  async shardmeter() {
    const { metrics } = await import('shardmeter');
    const { renderPrometheus } = await import('shardmeter/prometheus');
    const family = metrics.histogramFamily('bench', TAG_NAMES, { buckets: BUCKETS });
    return {
      add: (tags, value) => family.with(tags).update(value),
      scrape: () => renderPrometheus(metrics),
    };
  },

  async [SUCCESSOR]() {
    const { Histogram, WorkerRegistry } = (await import(SUCCESSOR)).default;
    const registry = new WorkerRegistry();
    const options = { name: 'bench', help: 'bench', labelNames: TAG_NAMES, buckets: BUCKETS };
    const histogram = new Histogram(options);
    return {
      add: (tags, value) => histogram.observe(tags, value),
      scrape: async () => Buffer.from(await registry.workerMetrics()),
    };
  },
};

if (!isMainThread) {
  const observe = observing(await LIBRARIES[workerData](), VALUES_IN_SERIES);
  for (let series = 0; series < SERIES; series++) observe(series);
  parentPort.on('message', () => {}).postMessage('recorded');
}

const scraping = (name) => async () => {
  const library = await LIBRARIES[name]();
  const start = () => new Worker(new URL(import.meta.url), { workerData: name });
  await Promise.all(Array.from({ length: WORKERS }, () => once(start(), 'message')));

  const counts = String(await library.scrape()).match(/(?<=^bench_count\{.*\} )\d+$/gm);
  if (counts.length !== SERIES || counts.some((count) => +count !== WORKERS * VALUES_IN_SERIES)) {
    throw new Error(`The scrape of ${name} does not have every worker's counts`);
  }
  return scrapeNanos(library);
};

export default {
  title: 'Scrape 2,000 histograms that 8 idle workers have each recorded into',
  goals: hasSuccessor ? [fasterBy('shardmeter', 4, ANY_PROM_CLIENT)] : [],
  cases: {
    shardmeter: scraping('shardmeter'),
    ...(hasSuccessor && { [SUCCESSOR]: scraping(SUCCESSOR) }),
  },
};
