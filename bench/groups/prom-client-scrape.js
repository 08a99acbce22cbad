import { DROP_IN, filledRegistry, forAllClients } from '../drop-in.js';
import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';
import { scrapeNanos } from '../scrapes.js';
import { tagsOf } from '../series.js';

export default {
  title: 'prom-client API: register.metrics() as bytes, 100,000 series, one added since the last',
  goals: [fasterBy(DROP_IN, 3, ANY_PROM_CLIENT)],
  cases: forAllClients((client) => {
    const { registry, counter } = filledRegistry(client, 100_000);
    const scrape = async () => Buffer.from(await registry.metrics());
    return scrapeNanos({ scrape }, (round) => counter.inc(tagsOf(100_000 + round)));
  }),
};
