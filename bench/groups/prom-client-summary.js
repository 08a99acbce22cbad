import { latencies } from '../data.js';
import { DROP_IN, forAllClients } from '../drop-in.js';
import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';

export default {
  title: 'prom-client API: summary.observe(value)',
  goals: [fasterBy(DROP_IN, 5, ANY_PROM_CLIENT)],
  cases: forAllClients(({ Summary }) => {
    const summary = new Summary({ name: 'bench', help: 'bench' });
    const seconds = latencies().map((micros) => micros / 1e6);
    return (index) => summary.observe(seconds[index]);
  }),
};
