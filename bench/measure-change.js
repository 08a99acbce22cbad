// Measures reports in one format, alone in this process, as series come between them.

import { MetricRegistry } from 'shardmeter';
import { FORMATS } from './report-formats.js';

const SERIES_IN_NAME = 10;
const WARM_UP_ROUNDS = 2;
const ROUNDS = 5;

const { format, series, places } = JSON.parse(process.argv[2]);

/** Returns a function that adds one more counter to the family. */
function addFamily(registry, key, size) {
  const options = { monotonic: true, maxSeries: 2 * size };
  const family = registry.counterFamily(key, ['method', 'route', 'status'], options);

  let made = 0;
  const add = () => family.with({ method: 'GET', route: `/resource${made++}`, status: 200 }).inc();
  while (made < size) add();
  return add;
}

/** The best milliseconds of a report after no change, and of one after `change`. */
async function compare(registry, change) {
  const report = FORMATS[format](registry, places);
  const timed = async () => {
    const start = performance.now();
    await report();
    return performance.now() - start;
  };

  const unchanged = [];
  const changed = [];
  for (let round = 0; round < WARM_UP_ROUNDS + ROUNDS; round++) {
    unchanged.push(await timed());
    change();
    changed.push(await timed());
  }

  registry.close();
  return [unchanged, changed].map((times) => Math.min(...times.slice(WARM_UP_ROUNDS)));
}

function addingSeries() {
  const registry = new MetricRegistry();
  return compare(registry, addFamily(registry, 'http.requests', series));
}

function addingNames() {
  const registry = new MetricRegistry();
  let names = 0;
  const addName = () => addFamily(registry, `service.calls${names++}`, SERIES_IN_NAME);
  while (names < series / SERIES_IN_NAME) addName();
  return compare(registry, addName);
}

console.log(JSON.stringify([await addingSeries(), await addingNames()]));
