// Which series count a service's requests, under any of the names that are in use for them.

import { stepDone, type Steps } from '../../../base/steps.js';
import { NANOS_PER_SECOND } from '../../../base/units.js';
import type { MetricKind } from '../../../engine/definition.js';
import { decodeTags } from '../../../names/tags.js';
import { type Activity, activityAt } from '../../../snapshot/activity.js';
import type { RegistrySnapshot } from '../../../snapshot/snapshot.js';

/** Ours, prom-client's and OpenTelemetry's, with dots or as Prometheus spells them, after any prefix. */
const REQUEST_KEY =
  /(?:^|[._])http[._](server[._]requests|request[._]duration|server[._]request[._]duration)(?:[._]seconds)?$/;

const METHOD_TAGS = ['method', 'http.request.method', 'http_request_method'];
const ROUTE_TAGS = ['route', 'http.route', 'http_route', 'path'];
const STATUS_TAGS = [
  ...['status', 'status_code', 'http.response.status_code', 'http_response_status_code'],
  ...['error.type', 'error_type'],
];

export interface RequestSeries {
  /** Such as `GET /users/:id`. */
  readonly route: string;
  readonly status: string;
  readonly seriesId: number | undefined;
  /** In seconds. */
  readonly bounds: readonly number[] | undefined;
  readonly activity: Activity;
}

export interface RequestReading {
  /** By the registry's clock, from any origin. */
  readonly seconds: number;
  /** By key and tags. */
  readonly series: ReadonlyMap<string, RequestSeries>;
}

/** The part of the key that tells whose name it is. A histogram's values must be seconds. */
export function namingOf(key: string, kind: MetricKind): string | undefined {
  if (kind !== 'timer' && !(kind === 'histogram' && key.endsWith('seconds'))) return undefined;
  return REQUEST_KEY.exec(key)?.[1];
}

/** A server error or a timeout. A client that left is no fault of the service's. */
export function isError(status: string): boolean {
  return status.startsWith('5') || status === 'timeout';
}

function labelsOf(tagKey: string): Pick<RequestSeries, 'route' | 'status'> {
  const tags = new Map(decodeTags(tagKey));
  const first = (names: string[]): string =>
    names.map((name) => tags.get(name)).find(Boolean) ?? '';

  const route = `${first(METHOD_TAGS)} ${first(ROUTE_TAGS) || '(unmatched)'}`;
  return { route: route.trim(), status: first(STATUS_TAGS) };
}

/** Two sets of names would count each request twice, so only the one with the most is read. */
function busiestNaming({ columns }: RegistrySnapshot): string | undefined {
  const totals = new Map<string, number>();
  for (const { seriesList, counts } of columns) {
    const naming = namingOf(seriesList.key, seriesList.definition.kind);
    if (!naming) continue;

    const count = counts.reduce((sum, one) => sum + one, 0);
    totals.set(naming, (totals.get(naming) ?? 0) + count);
  }
  return [...totals].sort(([, a], [, b]) => b - a)[0]?.[0];
}

export function* readRequests(snapshot: RegistrySnapshot): Steps<RequestReading> {
  const series = new Map<string, RequestSeries>();
  const naming = busiestNaming(snapshot);

  for (const columns of snapshot.columns) {
    const { key, definition, tagKeys } = columns.seriesList;
    if (naming === undefined || namingOf(key, definition.kind) !== naming) continue;

    for (const [row, tagKey] of tagKeys.entries()) {
      series.set(`${key.length} ${key}${tagKey}`, {
        ...labelsOf(tagKey),
        seriesId: columns.seriesIds[row],
        bounds: definition.buckets,
        activity: activityAt(columns, row),
      });
      if (stepDone()) yield;
    }
  }
  return { seconds: snapshot.data.tick / NANOS_PER_SECOND, series };
}
