import { ANY_PROM_CLIENT, fasterBy } from '../goals.js';
import { addCounters, forLibraries, nanosOf } from '../scrapes.js';

export default {
  title: 'Make 100,000 counters, after a registry of 10,000 as a warm-up',
  goals: [fasterBy('shardmeter', 0.4, ANY_PROM_CLIENT)],
  cases: forLibraries((makeRegistry) => {
    addCounters(makeRegistry(), 10_000);
    return nanosOf(() => addCounters(makeRegistry(), 100_000));
  }),
};
