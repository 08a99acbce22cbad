import { filledRegistry, forAllClients } from '../drop-in.js';
import { nanosOf } from '../scrapes.js';

export default {
  title: 'prom-client API: make 100,000 series, after 10,000 as a warm-up',
  goals: [],
  cases: forAllClients((client) => {
    filledRegistry(client, 10_000);
    return nanosOf(() => filledRegistry(client, 100_000));
  }),
};
