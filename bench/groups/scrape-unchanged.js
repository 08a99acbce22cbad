import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';
import { addCounters, forLibraries, scrapeNanos } from '../scrapes.js';

export default {
  title: 'Scrape 100,000 counters, with nothing added since the last scrape',
  goals: [fasterBy('shardmeter', 8, ANY_PROM_CLIENT)],
  cases: forLibraries((makeRegistry) => {
    const registry = makeRegistry();
    addCounters(registry, 100_000);
    return scrapeNanos(registry);
  }),
};
