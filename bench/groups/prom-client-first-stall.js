import { filledRegistry, forAllClients } from '../drop-in.js';
import { addCounters, forLibraries } from '../scrapes.js';

const SERIES = 100_000;

/** The longest time between two turns of the event loop. */
async function longestStall(scrape) {
  let longest = 0;
  let isDone = false;
  let last = process.hrtime.bigint();

  void scrape().then(() => (isDone = true));
  while (!isDone) {
    await new Promise(setImmediate);
    const now = process.hrtime.bigint();
    longest = Math.max(longest, Number(now - last));
    last = now;
  }
  return longest;
}

export default {
  title: 'prom-client API: the longest stall in a first scrape of 100,000 counters',
  goals: [],
  cases: {
    ...forAllClients((client) => {
      const { registry } = filledRegistry(client, SERIES);
      return longestStall(() => registry.metrics());
    }),
    shardmeter: forLibraries((makeRegistry) => {
      const registry = makeRegistry();
      addCounters(registry, SERIES);
      return longestStall(registry.scrape);
    }).shardmeter,
  },
};
