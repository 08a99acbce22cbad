import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';
import { addCounters, forLibraries, scrapeNanos } from '../scrapes.js';

export default {
  title: 'Scrape 2,000 names of 10 counters, with one name added since the last scrape',
  goals: [fasterBy('shardmeter', 2, ANY_PROM_CLIENT)],
  cases: forLibraries((makeRegistry) => {
    const registry = makeRegistry();
    const addName = (name) => addCounters(registry, 10, `bench_${name}_total`);
    for (let name = 0; name < 2000; name++) addName(name);
    return scrapeNanos(registry, (round) => addName(2000 + round));
  }),
};
