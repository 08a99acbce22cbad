// A cluster of four processes with the same counters, all of which change before each scrape.
// Prints the median nanoseconds from the primary's request to the bytes of Prometheus text.
//
//   node bench/cluster/aggregation.js <library> <counters>

import cluster from 'node:cluster';
import { once } from 'node:events';
import { TAG_NAMES } from '../data.js';
import { tagsOf } from '../series.js';
import { loaderOf } from './builds.js';

const PROCESSES = 4;
const WARM_UP_MILLIS = 2000;
const SCRAPES = 5;

const [library, size] = [process.argv[2], Number(process.argv[3])];
const allTags = Array.from({ length: size }, (_, series) => tagsOf(series));

/** The primary only answers, as that of an `AggregatorRegistry` does. */
async function ours(load) {
  const { metrics } = await load();
  const view = (await load('/cluster')).joinCluster({ period: '5m', timeout: '1m' });
  const { renderPrometheus } = await load('/prometheus');
  const hits = metrics.counterFamily('hits', TAG_NAMES, { maxSeries: size, monotonic: true });
  return { inc: (tags) => hits.with(tags).inc(), scrape: () => renderPrometheus(view) };
}

async function theirs() {
  const { AggregatorRegistry, Counter } = (await import(library)).default;
  const registry = new AggregatorRegistry();
  const hits = new Counter({ name: 'hits_total', help: 'Hits', labelNames: TAG_NAMES });
  return {
    inc: (tags) => hits.inc(tags),
    scrape: async () => Buffer.from(await registry.clusterMetrics()),
  };
}

const load = loaderOf(library);
const { inc, scrape } = await (load ? ours(load) : theirs());

if (cluster.isPrimary) {
  const workers = Array.from({ length: PROCESSES }, () => cluster.fork());
  const allAnswer = () => Promise.all(workers.map((worker) => once(worker, 'message')));
  await allAnswer();

  let changes = 0;
  const timeScrape = async () => {
    for (const worker of workers) worker.send('change');
    await allAnswer();

    const start = performance.now();
    const text = await scrape();
    const nanos = (performance.now() - start) * 1e6;

    const total = ` ${PROCESSES * ++changes}`;
    const current = String(text)
      .split('\n')
      .filter((line) => line.endsWith(total));
    if (current.length !== size) throw new Error(`Only ${current.length} totals are current`);
    return nanos;
  };

  await timeScrape();
  const warmUntil = performance.now() + WARM_UP_MILLIS;
  while (performance.now() < warmUntil) await timeScrape();

  const times = [];
  while (times.length < SCRAPES) times.push(await timeScrape());
  console.log(times.sort((a, b) => a - b)[SCRAPES >> 1]);
  cluster.disconnect();
} else {
  process.on('message', (message) => {
    if (message !== 'change') return;
    allTags.forEach(inc);
    process.send('changed');
  });
  process.send('ready');
}
