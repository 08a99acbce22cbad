import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';
import { addCounters, forLibraries, scrapeNanos } from '../scrapes.js';
import { tagsOf } from '../series.js';

export default {
  title: 'Scrape 100,000 counters, with one series added since the last scrape',
  goals: [fasterBy('shardmeter', 5, ANY_PROM_CLIENT)],
  cases: forLibraries((makeRegistry) => {
    const registry = makeRegistry();
    const counter = addCounters(registry, 100_000);
    return scrapeNanos(registry, (round) => counter.add(tagsOf(100_000 + round), 1));
  }),
};
