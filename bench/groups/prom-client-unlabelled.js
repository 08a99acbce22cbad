import { forAllClients } from '../drop-in.js';

export default {
  title: 'prom-client API: counter.inc() without labels',
  goals: [],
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
