import { BATCH, requests } from '../data.js';
import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';
import { forLibraries } from '../scrapes.js';

const WARM_UP_BATCHES = 50;
const TIMED_BATCHES = 101;

export default {
  title: 'Look up three tags among 400 series, then add, with values just out of JSON.parse',
  goals: [fasterBy('shardmeter', 2, ANY_PROM_CLIENT)],
  cases: forLibraries((makeRegistry) => {
    const counter = makeRegistry().counter('bench_total');
    const json = JSON.stringify(requests());
    const record = (all) => {
      for (let index = 0; index < BATCH; index++) counter.add(all[index], 1);
    };

    // Each string is used once, and parsing is not timed.
    const times = [];
    for (let batch = 0; batch < WARM_UP_BATCHES + TIMED_BATCHES; batch++) {
      const all = JSON.parse(json);
      const start = performance.now();
      record(all);
      times.push(((performance.now() - start) * 1e6) / BATCH);
    }
    return times.slice(WARM_UP_BATCHES).sort((a, b) => a - b)[TIMED_BATCHES >> 1];
  }),
};
