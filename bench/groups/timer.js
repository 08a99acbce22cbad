import { performance } from 'node:perf_hooks';
import { atMost } from '../goals.js';
import { forPromClients, measured, ours } from '../peers.js';

export default {
  title: 'Start and stop a timer',
  goals: [atMost('shardmeter', 1.25, /^two/)],
  cases: {
    ...ours('', async (load) => {
      const timer = (await load()).metrics.timer('bench');
      return () => timer.time().stop();
    }),

    'two performance.now() calls'() {
      const elapsed = new Float64Array(1);
      return () => {
        const start = performance.now();
        elapsed[0] = performance.now() - start;
      };
    },

    ...forPromClients('', ({ Histogram }) => {
      const histogram = new Histogram({ name: 'bench', help: 'bench' });
      return () => histogram.startTimer()();
    }),

    async 'measured-core'() {
      const timer = new (await measured()).Timer();
      return () => timer.start().end();
    },
  },
};
