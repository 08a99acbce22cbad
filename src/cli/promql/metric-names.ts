// What Prometheus calls those of `monitor`'s metrics that depend on the option `names`.

import type { Names } from '../../monitor/conventions.js';

/** A histogram of requests, with the labels that it is grouped by. */
export interface RequestNames {
  readonly histogram: string;
  readonly by: string;
  /** The label matcher of a request that failed. */
  readonly failed: string;
}

export interface MetricNames {
  readonly server: RequestNames;
  readonly client: RequestNames;
  readonly heapUsed: string;
  readonly gcPauses: string;
}

const OWN: MetricNames = {
  server: { histogram: 'http_server_requests_seconds', by: 'route', failed: 'status=~"5.."' },
  client: { histogram: 'http_client_requests_seconds', by: 'host', failed: 'status=~"5..|error"' },
  heapUsed: 'nodejs_heap_used_bytes',
  gcPauses: 'nodejs_gc_pause_seconds',
};

export const METRIC_NAMES: Record<Names, MetricNames> = {
  shardmeter: OWN,
  'prom-client': {
    ...OWN,
    server: {
      histogram: 'http_request_duration_seconds',
      by: 'route',
      failed: 'status_code=~"5.."',
    },
    heapUsed: 'nodejs_heap_size_used_bytes',
    gcPauses: 'nodejs_gc_duration_seconds',
  },
  opentelemetry: {
    ...OWN,
    server: {
      histogram: 'http_server_request_duration_seconds',
      by: 'http_route',
      failed: 'http_response_status_code=~"5.."',
    },
    client: {
      histogram: 'http_client_request_duration_seconds',
      by: 'server_address, server_port',
      failed: 'error_type!~"|4.."',
    },
  },
};
