import { atMost } from '../goals.js';
import { forPromClients, measured, otelMeter, ours } from '../peers.js';

export default {
  title: 'Add to a counter or meter without tags',
  goals: [atMost('shardmeter counter', 1.5, /^bare/), atMost('shardmeter meter', 2, /^bare/)],
  cases: {
    ...ours(' counter', async (load) => {
      const counter = (await load()).metrics.counter('bench');
      return () => counter.inc();
    }),

    ...ours(' meter', async (load) => {
      const meter = (await load()).metrics.meter('bench');
      return () => meter.mark();
    }),

    'bare add to a shared Float64Array'() {
      const cells = new Float64Array(new SharedArrayBuffer(64));
      return () => {
        cells[0] += 1;
      };
    },

    ...forPromClients(' counter', ({ Counter }) => {
      const counter = new Counter({ name: 'bench', help: 'bench' });
      return () => counter.inc();
    }),

    async 'OpenTelemetry counter'() {
      const counter = (await otelMeter()).createCounter('bench');
      return () => counter.add(1);
    },

    async 'measured-core counter'() {
      const counter = new (await measured()).Counter();
      return () => counter.inc();
    },

    async 'measured-core meter'() {
      const meter = new (await measured()).Meter();
      return () => meter.mark();
    },
  },
};
