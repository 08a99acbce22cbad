// The rules that `shardmeter alerts` prints.

import { dump } from 'js-yaml';
import type { Names } from '../../monitor/conventions.js';
import { METRIC_NAMES, type RequestNames } from './metric-names.js';

interface Rule {
  readonly alert: string;
  readonly expr: string;
  readonly for?: string;
  readonly labels: { readonly severity: 'critical' | 'warning' };
  /** The description says what to do. */
  readonly annotations: { readonly summary: string; readonly description: string };
}

/** The share of requests that may fail, for an objective of 99.9%. */
const ERROR_BUDGET = 0.001;

/** The long window shows that the burn is large, and the short one that it still goes on. */
function burn({ histogram, failed }: RequestNames, factor: number, windows: string[]): string {
  const rate = (series: string, window: string): string =>
    `sum by (job) (rate(${series}[${window}]))`;

  const conditions = windows.map(
    (window) =>
      `${rate(`${histogram}_count{${failed}}`, window)}\n` +
      `  / ${rate(`${histogram}_count`, window)} > ${factor} * ${ERROR_BUDGET}`,
  );
  return conditions.join('\nand\n');
}

function requestRules(server: RequestNames): Rule[] {
  return [
    {
      alert: 'ErrorBudgetFastBurn',
      expr: burn(server, 14.4, ['1h', '5m']),
      for: '2m',
      labels: { severity: 'critical' },
      annotations: {
        summary: "{{ $labels.job }} spent 2% of a month's error budget in an hour",
        description: 'Find the failing route and dependency, and roll back a recent release.',
      },
    },
    {
      alert: 'ErrorBudgetSlowBurn',
      expr: burn(server, 6, ['6h', '30m']),
      for: '15m',
      labels: { severity: 'warning' },
      annotations: {
        summary: "{{ $labels.job }} spent 5% of a month's error budget in six hours",
        description: 'Find the route with the most errors, and read its logs today.',
      },
    },
    {
      alert: 'SlowRoute',
      expr:
        `histogram_quantile(0.99, sum by (job, ${server.by}, le) ` +
        `(rate(${server.histogram}_bucket[5m]))) > 1`,
      for: '10m',
      labels: { severity: 'warning' },
      annotations: {
        summary: `The p99 of {{ $labels.${server.by} }} in {{ $labels.job }} is {{ $value | humanizeDuration }}`,
        description: 'Look at its dependencies and the stalls, then run shardmeter profile.',
      },
    },
  ];
}

const PROCESS_RULES: Rule[] = [
  {
    alert: 'EventLoopStalls',
    expr: 'sum by (job, instance, thread) (rate(nodejs_eventloop_stalls_seconds_sum[5m])) > 0.01',
    for: '5m',
    labels: { severity: 'warning' },
    annotations: {
      summary:
        'Thread {{ $labels.thread }} of {{ $labels.instance }} is stalled {{ $value | humanizePercentage }} of the time',
      description:
        'Run shardmeter stalls, then split the function it names or move it to a worker.',
    },
  },
  {
    alert: 'HeapNearlyFull',
    expr: 'nodejs_heap_usage_ratio > 0.9',
    for: '5m',
    labels: { severity: 'critical' },
    annotations: {
      summary: '{{ $labels.instance }} uses {{ $value | humanizePercentage }} of its heap limit',
      description:
        'Run shardmeter profile --heap to find a leak, or else raise --max-old-space-size.',
    },
  },
  {
    alert: 'PoolSaturated',
    expr: 'pool_connections_active / pool_connections_max > 0.9 and pool_connections_pending > 0',
    for: '5m',
    labels: { severity: 'warning' },
    annotations: {
      summary: 'Callers queue for {{ $labels.pool }} on {{ $labels.instance }}',
      description: 'Look for slow queries and leaked connections before you make the pool larger.',
    },
  },
  {
    alert: 'RecordsDropped',
    expr:
      'increase(shardmeter_dropped_values_total[10m]) > 0\n' +
      'or increase(shardmeter_refused_allocations_total[10m]) > 0',
    labels: { severity: 'warning' },
    annotations: {
      summary: '{{ $labels.instance }} drops values, so its metrics are incomplete',
      description:
        'Read its ShardmeterWarning, and mend the value or raise SHARDMETER_MAX_MEMORY as that says.',
    },
  },
];

export function alertRules(names: Names): string {
  const rules = [...requestRules(METRIC_NAMES[names].server), ...PROCESS_RULES];
  return dump({ groups: [{ name: 'shardmeter', rules }] }, { lineWidth: -1 }).trimEnd();
}
