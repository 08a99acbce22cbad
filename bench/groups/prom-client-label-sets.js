import { DROP_IN, forAllClients, OPTIONS, requestAt } from '../drop-in.js';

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
  goals: [],
  cases: {
    ...forAllClients(counting(2)),
    [`${DROP_IN}, one set`]: forAllClients(counting(1))[DROP_IN],
  },
};
