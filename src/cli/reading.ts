// One reading of a process's metrics, in the richest format that it serves.

import { acceptOf, TOP_TYPE, type TopQuery, type TopTables } from '../admin/top/protocol.js';
import { MetricsError } from '../base/errors.js';
import { CONTENT_TYPES } from '../formats/prometheus/render.js';
import { PAGES_TYPE, readPages } from '../formats/snapshot-pages.js';
import {
  type Answer,
  exchange,
  isJson,
  type Json,
  jsonOf,
  type Query,
  refusal,
  type Target,
  unexpected,
} from './client.js';
import { PROTOBUF_TYPE, readPrometheusProtobuf } from './prometheus-protobuf.js';
import { readPrometheusText } from './prometheus-text.js';
import { isMetricsJson, type Reading, seriesOfJson, seriesOfSnapshot } from './series.js';

/** An earlier release knows only JSON, and any other server only Prometheus' formats. */
const METRICS_TYPES = [
  PAGES_TYPE,
  'application/json;q=0.9',
  'text/plain;version=0.0.4;q=0.5',
  'application/openmetrics-text;version=1.0.0;q=0.4',
  `${CONTENT_TYPES.protobuf};q=0.3`,
  '*/*;q=0.1',
].join(',');

/** To learn only whether the metrics are at a path. A server of ours then sends no series. */
export const PROBE_TYPES = `${acceptOf({
  ...{ watcher: '', intervalMillis: 0, table: 'series', offset: 0, count: 0 },
  ...{ filter: '', sort: 'name', routeOrder: 'name', reverse: false },
})},${METRICS_TYPES}`;

/** For a server whose JSON is of another kind, and which has Prometheus' formats too. */
const PROMETHEUS_TYPES = METRICS_TYPES.slice(METRICS_TYPES.indexOf('text/plain'));

/** Where a target's metrics were found, so that the next reading takes one request. */
const places = new WeakMap<Target, { readonly path: string; readonly isForeign: boolean }>();

/** A URL is an admin server's, with its metrics below it, or else that of the metrics themselves. */
function pathsOf({ socketPath, typedPath, search }: Target): string[] {
  if (socketPath || typedPath === undefined || typedPath === '/metrics') return ['/metrics'];
  return search ? [typedPath, '/metrics'] : ['/metrics', typedPath];
}

function readingOf(answer: Answer): Reading {
  if (answer.type === PAGES_TYPE) {
    const snapshot = readPages(answer.body);
    return { snapshot, series: seriesOfSnapshot(snapshot) };
  }
  if (answer.type === PROTOBUF_TYPE) return readPrometheusProtobuf(answer.body);

  const json = jsonOf(answer);
  if (isMetricsJson(json)) return { series: seriesOfJson(json) };

  // Many handlers set no type or a wrong one, so the body decides.
  return readPrometheusText(answer.body.toString().replace(/^\uFEFF/, ''));
}

function isForeignJson(answer: Answer): boolean {
  return answer.type === 'application/json' && !isMetricsJson(jsonOf(answer));
}

/** Asks at each place where the metrics may be, until `read` takes an answer. */
async function search<T>(target: Target, query: Query, read: (answer: Answer) => T): Promise<T> {
  const known = places.get(target);
  const foreignQuery = { ...query, accept: PROMETHEUS_TYPES };
  const failures: Error[] = [];

  for (const path of known ? [known.path] : pathsOf(target)) {
    let answer = await exchange(target, path, known?.isForeign ? foreignQuery : query);
    const isForeign = known?.isForeign ?? (answer.status === 200 && isForeignJson(answer));
    if (isForeign && !known) answer = await exchange(target, path, foreignQuery);

    if (answer.status !== 200) {
      failures.push(refusal(target, path, answer));
      continue;
    }

    try {
      const result = read(answer);
      places.set(target, { path, isForeign });
      return result;
    } catch (error) {
      failures.push(unexpected(target, path, (error as Error).message));
    }
  }
  throw failures.find(({ cause }) => cause !== 404) ?? failures[0]!;
}

export function readMetrics(target: Target, registry: string | undefined): Promise<Reading> {
  return search(target, { accept: METRICS_TYPES, parameters: { registry } }, readingOf);
}

function tablesOf(answer: Answer): TopTables {
  const json = jsonOf(answer);
  if (isJson(json) && isJson(json.series) && Array.isArray(json.series.rows)) {
    return json as unknown as TopTables;
  }
  throw new MetricsError('SHARDMETER_IO', 'its tables are damaged');
}

/** The tables of one screen, or all the series from a server that cannot make those. */
export function readTables(
  target: Target,
  registry: string | undefined,
  query: TopQuery,
): Promise<TopTables | { whole: Reading }> {
  const accept = `${acceptOf(query)},${METRICS_TYPES}`;
  return search(target, { accept, parameters: { registry } }, (answer) =>
    answer.type === TOP_TYPE ? tablesOf(answer) : { whole: readingOf(answer) },
  );
}

/** Dropwizard's JSON, as the process writes it. */
export async function readMetricsJson(target: Target, registry: string | undefined): Promise<Json> {
  const json = await search(target, { parameters: { registry } }, (answer) => {
    const parsed = jsonOf(answer);
    return isMetricsJson(parsed) ? parsed : void readingOf(answer);
  });
  if (json) return json;

  const problem = `${target.label} serves only text. --json needs an admin server`;
  throw new MetricsError('SHARDMETER_IO', problem);
}
