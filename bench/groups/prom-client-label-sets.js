import { DROP_IN, forAllClients, OPTIONS, requestAt } from '../drop-in.js';
import { atMost } from '../goals.js';

/** The other calls leave out the status. */
const counting =
  (whole) =>
  ({ Counter }) => {
    const counter = new Counter(OPTIONS);
    return (index) => {
      const { method, route, status } = requestAt(index);
      counter.inc(index % whole === 0 ? { method, route, status } : { method, route });
    };
  };

export default {
  title: 'prom-client API: counter.inc(labels), alternating between two sets of label names',
  goals: [atMost(DROP_IN, 1.2, /one set$/)],
  cases: {
    ...forAllClients(counting(2)),
    [`${DROP_IN}, one set`]: forAllClients(counting(1))[DROP_IN],
  },
};
