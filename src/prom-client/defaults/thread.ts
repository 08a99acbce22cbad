// The default metrics that each thread has for itself. A scrape combines those of the live threads
// by their aggregators: heaps add up, and the event loops' lags are averaged.

import { every, nextTurn, systemTick } from '../../base/time.js';
import { Histogram } from '../histogram.js';
import { Summary } from '../summary.js';
import type { Aggregator } from '../types.js';
import type { Definer } from './definer.js';
import { memoryUsage } from './process.js';

type Delays = import('node:perf_hooks').IntervalHistogram;

/** Node has not documented these two. */
interface ActiveLists {
  _getActiveHandles?(): unknown[];
  _getActiveRequests?(): unknown[];
}

const hooks = (): typeof import('node:perf_hooks') => process.getBuiltinModule('node:perf_hooks');

const GC_BUCKETS = [0.001, 0.01, 0.1, 1, 2, 5];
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
  const delays = hooks().monitorEventLoopDelay({
    resolution: options.eventLoopMonitoringPrecision ?? 10,
  });
  delays.enable();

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

function defineActive(definer: Definer, what: string, help: string, list: () => string[]): void {
  definer.gauge('thread', `nodejs_active_${what}`, help, {
    labelNames: ['type'],
    collect() {
      const counts = new Map<string, number>();
      for (const type of list()) counts.set(type, (counts.get(type) ?? 0) + 1);

      this.reset();
      for (const [type, count] of counts) this.set({ type, ...definer.labels }, count);
    },
  });

  const totalHelp = `Total number of active ${what}.`;
  definer.reading('thread', `nodejs_active_${what}_total`, totalHelp, () => list().length);
}

export function defineResources(definer: Definer): void {
  if (typeof process.getActiveResourcesInfo !== 'function') return;

  const help =
    'Number of active resources that are currently keeping the event loop alive, grouped by ' +
    'async resource type.';
  defineActive(definer, 'resources', help, () => process.getActiveResourcesInfo());
}

export function defineLibuv(definer: Definer, what: 'handle' | 'request'): void {
  const method = what === 'handle' ? '_getActiveHandles' : '_getActiveRequests';
  const lists = process as ActiveLists;
  if (typeof lists[method] !== 'function') return;

  const help =
    `Number of active libuv ${what}s grouped by ${what} type. ` +
    `Every ${what} type is C++ class name.`;
  defineActive(definer, `${what}s`, help, () =>
    lists[method]!().flatMap((item) => (item as object | undefined)?.constructor?.name ?? []),
  );
}

export function defineHeap(definer: Definer): void {
  const figures = [
    ['heapTotal', 'nodejs_heap_size_total_bytes', 'Process heap size from Node.js in bytes.'],
    ['heapUsed', 'nodejs_heap_size_used_bytes', 'Process heap size used from Node.js in bytes.'],
    ['external', 'nodejs_external_memory_bytes', 'Node.js external memory size in bytes.'],
  ] as const;

  for (const [field, name, help] of figures) {
    definer.reading('thread', name, help, () => memoryUsage()?.[field]);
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
        for (const one of process.getBuiltinModule('node:v8').getHeapSpaceStatistics()) {
          this.set({ space: one.space_name.replace(/_space$/, ''), ...definer.labels }, one[field]);
        }
      },
    });
  }
}

export function defineGc(definer: Definer): void {
  const { constants, PerformanceObserver } = hooks();
  const kinds = new Map([
    [constants.NODE_PERFORMANCE_GC_MAJOR, 'major'],
    [constants.NODE_PERFORMANCE_GC_MINOR, 'minor'],
    [constants.NODE_PERFORMANCE_GC_INCREMENTAL, 'incremental'],
    [constants.NODE_PERFORMANCE_GC_WEAKCB, 'weakcb'],
  ]);

  const help = 'Garbage collection duration by kind, one of major, minor, incremental or weakcb.';
  const seconds = new Histogram({
    ...definer.configuration('nodejs_gc_duration_seconds', help, ['kind']),
    buckets: definer.options.gcDurationBuckets ?? GC_BUCKETS,
  });

  new PerformanceObserver((list) => {
    for (const entry of list.getEntries()) {
      const kind = kinds.get((entry as { detail?: { kind: number } }).detail?.kind ?? 0);
      seconds.observe({ kind, ...definer.labels }, entry.duration / 1000);
    }
  }).observe({ entryTypes: ['gc'] });
}
