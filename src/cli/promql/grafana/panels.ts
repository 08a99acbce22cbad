// The dashboard's rows and panels, as titles and PromQL.

import type { MetricNames, RequestNames } from '../metric-names.js';

export interface Query {
  readonly expr: string;
  readonly legend: string;
  readonly exemplars?: boolean;
}

export interface Panel {
  readonly title: string;
  /** One of Grafana's unit ids. */
  readonly unit: string;
  readonly queries: readonly Query[];
}

export interface Row {
  readonly title: string;
  readonly panels: readonly Panel[];
}

const CHOSEN = 'job=~"$job", instance=~"$instance"';

const series = (name: string, matcher?: string): string =>
  `${name}{${matcher ? `${CHOSEN}, ${matcher}` : CHOSEN}}`;

const rate = (name: string, matcher?: string): string =>
  `rate(${series(name, matcher)}[$__rate_interval])`;

const sum = (by: string, expr: string): string => `sum by (${by}) (${expr})`;

const legendOf = (by: string): string => by.replace(/(\w+),?/g, '{{$1}}');

/** A line for each value of the labels `by`. `suffix` tells a panel's queries apart. */
function grouped(operator: 'sum' | 'max', by: string, expr: string, suffix = ''): Query {
  return { expr: `${operator} by (${by}) (${expr})`, legend: `${legendOf(by)} ${suffix}`.trim() };
}

/** It needs only a timer's sum and count, which a summary has as well as a histogram. */
function mean(by: string, timer: string, suffix: string): Query {
  const expr = `${sum(by, rate(`${timer}_sum`))} / ${sum(by, rate(`${timer}_count`))}`;
  return { expr, legend: `${legendOf(by)} ${suffix}` };
}

const panel = (title: string, unit: string, ...queries: Query[]): Panel => ({
  title,
  unit,
  queries,
});

function requestPanels(subject: string, { histogram, by, failed }: RequestNames): Panel[] {
  const all = sum(by, rate(`${histogram}_count`));
  const errors = sum(by, rate(`${histogram}_count`, failed));
  const legend = legendOf(by);

  const quantile = (percent: number): Query => ({
    expr: `histogram_quantile(${percent / 100}, ${sum(`le, ${by}`, rate(`${histogram}_bucket`))})`,
    legend: `${legend} p${percent}`,
  });

  return [
    panel(`Rate by ${subject}`, 'reqps', { expr: all, legend }),
    // Where nothing has failed there is no series of errors, and the share is to read 0.
    panel(`Errors by ${subject}`, 'percentunit', {
      expr: `(${errors} or 0 * ${all}) / ${all}`,
      legend,
    }),
    panel(`Duration by ${subject}`, 's', { ...quantile(99), exemplars: true }, quantile(50)),
  ];
}

const EVENT_LOOP_PANELS = [
  panel(
    'Utilisation of the busiest thread',
    'percentunit',
    grouped('max', 'instance', series('nodejs_eventloop_utilization_ratio')),
  ),
  panel(
    'Delay, p99',
    's',
    grouped('max', 'instance', series('nodejs_eventloop_delay_seconds', 'quantile="0.99"')),
  ),
  panel(
    'Time stalled, by function',
    'percentunit',
    grouped('sum', 'function', rate('nodejs_eventloop_stalls_seconds_sum')),
  ),
];

function memoryPanels({ heapUsed, gcPauses }: MetricNames): Panel[] {
  return [
    panel(
      'Memory',
      'bytes',
      grouped('sum', 'instance', series('process_resident_memory_bytes'), 'resident'),
      grouped('sum', 'instance', series(heapUsed), 'heap'),
    ),
    panel(
      'Heap used, of its limit',
      'percentunit',
      grouped('max', 'instance', series('nodejs_heap_usage_ratio')),
    ),
    panel(
      'Time in garbage collection',
      'percentunit',
      grouped('sum', 'instance, kind', rate(`${gcPauses}_sum`)),
    ),
  ];
}

const POOL_PANELS = [
  panel(
    'Connections',
    'short',
    ...['active', 'pending', 'max'].map((state) =>
      grouped('sum', 'pool', series(`pool_connections_${state}`), state),
    ),
  ),
  panel(
    'Mean time with connections',
    's',
    mean('pool', 'pool_connections_acquire_seconds', 'waiting'),
    mean('pool', 'pool_connections_usage_seconds', 'held'),
  ),
  panel('Timeouts', 'ops', grouped('sum', 'pool', rate('pool_connections_timeout_total'))),
];

const EXECUTOR_PANELS = [
  panel(
    'Tasks',
    'ops',
    ...['completed', 'failed', 'rejected'].map((outcome) =>
      grouped('sum', 'executor', rate(`executor_tasks_${outcome}_total`), outcome),
    ),
  ),
  panel(
    'Mean time of tasks',
    's',
    mean('executor', 'executor_tasks_wait_seconds', 'waiting'),
    mean('executor', 'executor_tasks_run_seconds', 'running'),
  ),
  panel('Queued tasks', 'short', grouped('sum', 'executor', series('executor_queue_size'))),
];

export function rowsOf(names: MetricNames): Row[] {
  return [
    { title: 'Requests', panels: requestPanels('route', names.server) },
    { title: 'Dependencies', panels: requestPanels('host', names.client) },
    { title: 'Event loop', panels: EVENT_LOOP_PANELS },
    { title: 'Memory', panels: memoryPanels(names) },
    { title: 'Connection pools', panels: POOL_PANELS },
    { title: 'Executors', panels: EXECUTOR_PANELS },
  ];
}
