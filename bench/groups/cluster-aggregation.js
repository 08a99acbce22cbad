import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { BUILDS } from '../cluster/builds.js';
import { fasterBy } from '../goals.js';

const AGGREGATION = fileURLToPath(new URL('../cluster/aggregation.js', import.meta.url));

const timeOf = (library) => () =>
  Number(execFileSync(process.execPath, [AGGREGATION, library, '50000']));

export default {
  title: 'Scrape four workers of 50,000 counters each, all changed, against AggregatorRegistry',
  goals: [fasterBy('shardmeter', 6, /^prom-client/)],
  cases: Object.fromEntries([...BUILDS, 'prom-client'].map((name) => [name, timeOf(name)])),
};
