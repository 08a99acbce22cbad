import { DROP_IN, forAllClients, OPTIONS, requestAt } from '../drop-in.js';
import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';

export default {
  title: 'prom-client API: labels(a, b, c).inc(), among 400 series',
  goals: [fasterBy(DROP_IN, 3, ANY_PROM_CLIENT)],
  cases: forAllClients(({ Counter }) => {
    const counter = new Counter(OPTIONS);
    return (index) => {
      const { method, route, status } = requestAt(index);
      counter.labels(method, route, status).inc();
    };
  }),
};
