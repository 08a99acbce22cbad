import { DROP_IN, forAllClients, labelsAt, OPTIONS } from '../drop-in.js';
import { atMostBytes } from '../goals.js';

const NAMES = 10_000;

async function heapUsed() {
  // Finalizers run between the two collections.
  for (let round = 0; round < 2; round++) {
    await new Promise((resolve) => setTimeout(resolve, 10));
    globalThis.gc();
  }
  return process.memoryUsage().heapUsed;
}

async function heapOf(define) {
  define('first');
  const before = await heapUsed();
  for (let at = 0; at < NAMES; at++) define(`bench_${at}`);
  return ((await heapUsed()) - before) / NAMES;
}

export default {
  title: 'Heap for a name with three labels and one series',
  goals: [atMostBytes(DROP_IN, 2500), atMostBytes('shardmeter', 2500)],
  bytes: true,
  flags: ['--expose-gc'],
  cases: {
    ...forAllClients(({ Counter }) =>
      heapOf((name) => new Counter({ ...OPTIONS, name }).inc(labelsAt(0))),
    ),
    async shardmeter() {
      const { metrics } = await import('shardmeter');
      return heapOf((name) =>
        metrics.counterFamily(name, OPTIONS.labelNames).with(labelsAt(0)).inc(),
      );
    },
  },
};
