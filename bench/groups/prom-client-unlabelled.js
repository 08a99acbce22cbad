import { DROP_IN, forAllClients } from '../drop-in.js';
import { atMost } from '../goals.js';

export default {
  title: 'prom-client API: counter.inc() without labels',
  goals: [atMost(DROP_IN, 1.1, /^shardmeter$/)],
  cases: {
    ...forAllClients(({ Counter }) => {
      const counter = new Counter({ name: 'bench', help: 'bench' });
      return () => counter.inc();
    }),
    async shardmeter() {
      const counter = (await import('shardmeter')).metrics.counter('bench', { monotonic: true });
      return () => counter.inc();
    },
  },
};
