import { DROP_IN, forAllClients, labelsAt, OPTIONS } from '../drop-in.js';
import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';

export default {
  title: 'prom-client API: counter.inc(labels), three labels among 400 series',
  goals: [fasterBy(DROP_IN, 4, ANY_PROM_CLIENT)],
  cases: forAllClients(({ Counter }) => {
    const counter = new Counter(OPTIONS);
    return (index) => counter.inc(labelsAt(index));
  }),
};
