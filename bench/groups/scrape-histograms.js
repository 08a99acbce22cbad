import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';
import { forLibraries, observing, scrapeNanos } from '../scrapes.js';

export default {
  title: 'Scrape 5,000 histograms of 11 buckets, with one added since the last scrape',
  goals: [fasterBy('shardmeter', 4, ANY_PROM_CLIENT)],
  cases: forLibraries((makeRegistry) => {
    const registry = makeRegistry();
    const observe = observing(registry.histogram('bench'), 20);
    for (let series = 0; series < 5000; series++) observe(series);
    return scrapeNanos(registry, (round) => observe(5000 + round));
  }),
};
