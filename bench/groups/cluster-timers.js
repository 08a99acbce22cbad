import { BUILDS } from '../cluster/builds.js';
import { figure } from './cluster.js';

export default {
  title: 'CPU time to answer a Prometheus scrape for four processes of 5,000 timers each',
  // The group `cluster` has this build's figure. This one compares it with `BENCH_BASELINE`.
  optional: true,
  goals: [],
  cases: Object.fromEntries(BUILDS.map((build) => [build, figure('cpu', 5000, 0, 0, build)])),
};
