import { requests, TAG_NAMES } from '../data.js';
import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';
import { forPromClients, otelMeter, ours } from '../peers.js';

const all = requests();

/** A fresh object a call, as a request handler makes. */
function tagsAt(index) {
  const { method, route, status } = all[index];
  return { method, route, status };
}

export default {
  title: 'Look up three tags among 400 series, then add',
  goals: [fasterBy('shardmeter', 7, ANY_PROM_CLIENT)],
  cases: {
    ...ours('', async (load) => {
      const family = (await load()).metrics.counterFamily('bench', TAG_NAMES);
      return (index) => family.with(tagsAt(index)).inc();
    }),

    ...forPromClients('', ({ Counter }) => {
      const counter = new Counter({ name: 'bench', help: 'bench', labelNames: TAG_NAMES });
      return (index) => counter.inc(tagsAt(index));
    }),

    async OpenTelemetry() {
      const counter = (await otelMeter()).createCounter('bench');
      return (index) => counter.add(1, tagsAt(index));
    },
  },
};
