import { latencies } from '../data.js';
import { DROP_IN, forAllClients, labelsAt, OPTIONS } from '../drop-in.js';
import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';

export default {
  title: 'prom-client API: histogram.observe(labels, value), three labels among 400 series',
  goals: [fasterBy(DROP_IN, 4, ANY_PROM_CLIENT)],
  cases: forAllClients(({ Histogram }) => {
    const histogram = new Histogram(OPTIONS);
    const seconds = latencies().map((micros) => micros / 1e6);
    return (index) => histogram.observe(labelsAt(index), seconds[index]);
  }),
};
