import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { atMost } from '../goals.js';

const SCRAPES = fileURLToPath(new URL('../cluster/scrapes.js', import.meta.url));

export function figure(name, ...sizes) {
  return () => JSON.parse(execFileSync(process.execPath, [SCRAPES, ...sizes.map(String)]))[name];
}

function casesFor(size, timers, counters) {
  return {
    [`${size}: CPU time`]: figure('cpu', timers, counters),
    [`${size}: longest stall`]: figure('stall', timers, counters),
    [`${size}: most CPU in a stall`]: figure('work', timers, counters),
  };
}

export default {
  title: 'A Prometheus scrape of four processes with these series each, in the one that answers',
  goals: [
    atMost('100,000 counters, one added: CPU time', 1.25, /^100,000 counters: CPU time/),
    atMost('100,000 counters, one added: CPU to publish', 1.25, /^100,000 counters: CPU to/),
  ],
  cases: {
    ...casesFor('100 timers, 500 counters', 100, 500),
    ...casesFor('5,000 timers', 5000, 0),
    '100,000 counters: CPU time': figure('cpu', 0, 100_000),
    '100,000 counters, one added: CPU time': figure('cpu', 0, 100_000, 1),
    '100,000 counters: CPU to publish': figure('publishing', 0, 100_000),
    '100,000 counters, one added: CPU to publish': figure('publishing', 0, 100_000, 1),
  },
};
