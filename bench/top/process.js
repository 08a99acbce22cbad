// A process to look into. It prints its admin server's URL once it has its series.
//
//   node bench/top/process.js <counters | timers | routes> <series> <build>

import { loaderOf } from '../cluster/builds.js';

const [kind, size, build] = process.argv.slice(2);
const load = loaderOf(build);
const { metrics } = await load();
const { startAdminServer } = await load('/admin');
const { startInspection } = await load('/inspect');

const [tagNames, options] = [['method', 'route', 'status'], { maxSeries: Number(size) + 1 }];
const family =
  kind === 'counters'
    ? metrics.counterFamily('hits', tagNames, options)
    : metrics.timerFamily(kind === 'routes' ? 'http.server.requests' : 'rtt', tagNames, options);

function record(id) {
  const metric = family.with({ method: 'GET', route: `/resource${id}/:id`, status: 200 });
  if (kind === 'counters') metric.inc(id);
  else metric.update(1 + (id % 500), 'milliseconds');
}

for (let id = 0; id < Number(size); id++) record(id);

// As in a live server, some series change between any two readings.
let next = 0;
setInterval(() => record((next += 7919) % Number(size)), 5);

await startInspection();
console.log((await startAdminServer({ port: 0 })).url);
