// The default metrics that each thread has for itself. A scrape combines those of the live threads
// by their aggregators: heaps add up, and the event loops' lags are averaged.

import { every, nextTurn, systemTick } from '../../base/time.js';
import {
  observeCollections,
  PROM_CLIENT_GC_BUCKETS,
} from '../../instrument/runtime/probes/collections.js';
import { flushDelays, observeDelays } from '../../instrument/runtime/probes/loop-delay.js';
import {
  type Activity,
  activeTypes,
  canList,
  countEach,
  heapSpaces,
} from '../../instrument/runtime/probes/node.js';
import { ifReadable } from '../../instrument/runtime/probes/proc.js';
import { Histogram } from '../histogram.js';
import { Summary } from '../summary.js';
import type { Aggregator } from '../types.js';
import type { Definer } from './definer.js';

type Delays = import('node:perf_hooks').Histogram;

const hooks = (): typeof import('node:perf_hooks') => process.getBuiltinModule('node:perf_hooks');

const UTILIZATION_BUCKETS = [0.01, 0.05, 0.1, 0.25, 0.5, 0.6, 0.7, 0.75, 0.8, 0.9, 0.95, 0.99, 1];

const LAG_FIGURES: readonly [string, string, Aggregator, (delays: Delays) => number][] = [
  ['min', 'The minimum recorded event loop delay.', 'min', ({ min }) => min],
  ['max', 'The maximum recorded event loop delay.', 'max', ({ max }) => max],
  ['mean', 'The mean of the recorded event loop delays.', 'average', ({ mean }) => mean],
  [
    'stddev',
    'The standard deviation of the recorded event loop delays.',
    'average',
    ({ stddev }) => stddev,
  ],
  ...[50, 90, 99].map((rank): (typeof LAG_FIGURES)[number] => [
    `p${rank}`,
    `The ${rank}th percentile of the recorded event loop delays.`,
    'average',
    (delays) => delays.percentile(rank),
  ]),
];

export function defineLag(definer: Definer): void {
  const { labels, options } = definer;
  const precision = options.eventLoopMonitoringPrecision ?? 10;
  const delays = hooks().createHistogram();

  // prom-client's figures are of the whole time between two samples, so at rest they read as the precision.
  observeDelays(precision, (nanos) =>
    delays.record(Math.max(1, Math.round(precision * 1e6 + nanos))),
  );

  const lag = definer.gauge(
    'thread',
    'nodejs_eventloop_lag_seconds',
    'Lag of event loop in seconds.',
    {
      aggregator: 'average',
      collect() {
        // It is known after this turn of the loop, and so shows in the next scrape.
        const start = systemTick();
        void nextTurn().then(() => lag.set(labels, (systemTick() - start) / 1e9));

        flushDelays();
        for (const { gauge, read } of figures) gauge.set(labels, read(delays) / 1e9);
        delays.reset();
      },
    },
  );

  const figures = LAG_FIGURES.map(([figure, help, aggregator, read]) => {
    const name = `nodejs_eventloop_lag_${figure}_seconds`;
    return { gauge: definer.gauge('thread', name, help, { aggregator }), read };
  });
}

export function defineUtilization(definer: Definer): void {
  const { labels, options } = definer;
  if (!Object.keys(options).some((option) => option.startsWith('eventLoopUtilization'))) return;

  const name = 'nodejs_eventloop_utilization';
  const help =
    'Ratio of time the event loop is not idling in the event provider to the total time the ' +
    'event loop is running.';

  const summary = new Summary({
    ...definer.configuration(`${name}_summary`, help),
    maxAgeSeconds: options.eventLoopUtilizationMaxAgeSeconds ?? 60,
    ageBuckets: options.eventLoopUtilizationAgeBuckets ?? 5,
    ...(options.eventLoopUtilizationPercentiles && {
      percentiles: options.eventLoopUtilizationPercentiles,
    }),
  });
  const histogram = new Histogram({
    ...definer.configuration(`${name}_histogram`, help),
    buckets: options.eventLoopUtilizationBuckets ?? UTILIZATION_BUCKETS,
  });

  const { eventLoopUtilization } = hooks().performance;
  const period = options.eventLoopUtilizationTimeout ?? 100;
  let last = eventLoopUtilization();

  every(period, () => {
    const now = eventLoopUtilization();
    const { utilization, idle, active } = eventLoopUtilization(now, last);
    last = now;
    if (!Number.isFinite(utilization)) return;

    // A blocked loop misses samples, and would otherwise count for too little.
    for (let samples = Math.max(1, Math.round((idle + active) / period)); samples > 0; samples--) {
      summary.observe(labels, utilization);
      histogram.observe(labels, utilization);
    }
  });
}

const ACTIVITY_HELP = {
  resources:
    'Number of active resources that are currently keeping the event loop alive, grouped by ' +
    'async resource type.',
  handles:
    'Number of active libuv handles grouped by handle type. Every handle type is C++ class name.',
  requests:
    'Number of active libuv requests grouped by request type. Every request type is C++ class name.',
};

export function defineActive(definer: Definer, what: Activity): void {
  if (!canList(what)) return;

  definer.gauge('thread', `nodejs_active_${what}`, ACTIVITY_HELP[what], {
    labelNames: ['type'],
    collect() {
      const counts = countEach(activeTypes(what));
      this.reset();
      for (const [type, count] of counts) this.set({ type, ...definer.labels }, count);
    },
  });

  const help = `Total number of active ${what}.`;
  definer.reading('thread', `nodejs_active_${what}_total`, help, () => activeTypes(what).length);
}

export function defineHeap(definer: Definer): void {
  const figures = [
    ['heapTotal', 'nodejs_heap_size_total_bytes', 'Process heap size from Node.js in bytes.'],
    ['heapUsed', 'nodejs_heap_size_used_bytes', 'Process heap size used from Node.js in bytes.'],
    ['external', 'nodejs_external_memory_bytes', 'Node.js external memory size in bytes.'],
  ] as const;

  for (const [field, name, help] of figures) {
    definer.reading('thread', name, help, () => ifReadable(() => process.memoryUsage()[field]));
  }
}

export function defineHeapSpaces(definer: Definer): void {
  const figures = [
    ['total', 'space_size'],
    ['used', 'space_used_size'],
    ['available', 'space_available_size'],
  ] as const;

  for (const [figure, field] of figures) {
    const help = `Process heap space size ${figure} from Node.js in bytes.`;
    definer.gauge('thread', `nodejs_heap_space_size_${figure}_bytes`, help, {
      labelNames: ['space'],
      collect() {
        for (const [space, sizes] of heapSpaces()) {
          this.set({ space, ...definer.labels }, sizes[field]);
        }
      },
    });
  }
}

export function defineGc(definer: Definer): void {
  const help = 'Garbage collection duration by kind, one of major, minor, incremental or weakcb.';
  const seconds = new Histogram({
    ...definer.configuration('nodejs_gc_duration_seconds', help, ['kind']),
    buckets: definer.options.gcDurationBuckets ?? [...PROM_CLIENT_GC_BUCKETS],
  });

  observeCollections((kind, millis) => seconds.observe({ kind, ...definer.labels }, millis / 1000));
}
