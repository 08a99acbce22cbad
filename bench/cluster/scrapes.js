// A cluster of four processes, whose primary scrapes it and prints the medians as JSON.
//
//   node bench/cluster/scrapes.js <timers> <counters> [<added> [<build>]]
//
// Before each scrape, every process adds that many counters.

import cluster from 'node:cluster';
import { once } from 'node:events';
import { latencies, TAG_NAMES } from '../data.js';
import { tagsOf } from '../series.js';
import { loaderOf } from './builds.js';

const WORKERS = 3;
const VALUES_IN_SERIES = 50;
const WARM_UP_MILLIS = 3000;
const SCRAPES = 11;

const load = loaderOf(process.argv[5] ?? 'shardmeter');
const { metrics } = await load();
const { joinCluster } = await load('/cluster');
const { renderPrometheus } = await load('/prometheus');

const [timers, counters, added = 0] = process.argv.slice(2, 5).map(Number);
const hits = metrics.counterFamily('hits', TAG_NAMES, { maxSeries: 2 * counters + 10_000 });
let countersMade = 0;

function addCounters(count) {
  for (let made = 0; made < count; made++) hits.with(tagsOf(countersMade++)).inc();
}

function addTimers() {
  const micros = latencies();
  const rtt = metrics.timerFamily('rtt', ['route']);

  let next = cluster.worker?.id ?? 0;
  for (let series = 0; series < timers; series++) {
    const timer = rtt.with({ route: `/resource${series}/:id` });
    for (let step = 0; step < VALUES_IN_SERIES; step++) {
      timer.update(micros[(next += 7) % micros.length], 'microseconds');
    }
  }
}

/** In nanoseconds. The CPU time is that of all this process's threads. */
function clocks() {
  const { user, system } = process.cpuUsage();
  return { cpu: (user + system) * 1e3, wall: performance.now() * 1e6 };
}

/** Has each worker add some counters, and gives their mean CPU time so far. */
async function askWorkers(count) {
  const workers = Object.values(cluster.workers);
  for (const worker of workers) worker.send(count);

  const answers = await Promise.all(workers.map((worker) => once(worker, 'message')));
  return answers.reduce((sum, [cpu]) => sum + cpu, 0) / WORKERS;
}

/** With fewer cores than processes, `stall` includes waiting for a core, and `work` does not. */
async function scrape(view) {
  const workerStart = await askWorkers(added);
  addCounters(added);

  const start = clocks();
  let [last, stall, work] = [start, 0, 0];
  const turn = () => {
    const now = clocks();
    stall = Math.max(stall, now.wall - last.wall);
    work = Math.max(work, Math.min(now.wall - last.wall, now.cpu - last.cpu));
    last = now;
  };

  const ticker = setInterval(turn, 1);
  await renderPrometheus(view);
  turn();
  clearInterval(ticker);
  const publishing = (await askWorkers(0)) - workerStart;
  return { cpu: last.cpu - start.cpu, publishing, stall, work };
}

addTimers();
addCounters(counters);
const view = joinCluster({ period: '5m', timeout: '1m' });

if (cluster.isPrimary) {
  await Promise.all(Array.from({ length: WORKERS }, () => once(cluster.fork(), 'message')));

  const warmUntil = performance.now() + WARM_UP_MILLIS;
  while (performance.now() < warmUntil) await scrape(view);

  const measured = [];
  while (measured.length < SCRAPES) measured.push(await scrape(view));

  const median = (name) => measured.map((one) => one[name]).sort((a, b) => a - b)[SCRAPES >> 1];
  console.log(
    JSON.stringify(
      Object.fromEntries(Object.keys(measured[0]).map((name) => [name, median(name)])),
    ),
  );
  cluster.disconnect();
} else {
  process.on('message', (count) => {
    addCounters(count);
    process.send(clocks().cpu);
  });
  process.send('ready');
}
