import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';
import { addCounters, forLibraries, replacing, scrapeNanos } from '../scrapes.js';

export default {
  title: 'Scrape 100,000 counters, with a random 1% replaced since the last scrape',
  goals: [fasterBy('shardmeter', 4, ANY_PROM_CLIENT)],
  cases: forLibraries((makeRegistry) => {
    const registry = makeRegistry();
    return scrapeNanos(registry, replacing(addCounters(registry, 100_000), 100_000, 0.01));
  }),
};
