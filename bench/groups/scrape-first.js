import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';
import { addCounters, forLibraries, nanosOf } from '../scrapes.js';

export default {
  title: 'Scrape 100,000 counters for the first time, after a registry of 10,000 as a warm-up',
  goals: [fasterBy('shardmeter', 2, ANY_PROM_CLIENT)],
  cases: forLibraries(async (makeRegistry) => {
    const [small, large] = [makeRegistry(), makeRegistry()];
    addCounters(small, 10_000);
    await small.scrape();

    addCounters(large, 100_000);
    return nanosOf(large.scrape);
  }),
};
