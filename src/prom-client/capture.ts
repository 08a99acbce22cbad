// A snapshot of what a registry lists, for the admin server, the reporters and the other readers.

import { describeError, quote, warnOnce } from '../base/errors.js';
import type { Steps } from '../base/steps.js';
import { defer, systemMillis } from '../base/time.js';
import { overlay } from '../names/tags.js';
import { storeColumns, tagPairsOf } from '../registry/prom-client/columns.js';
import { snapshotFrom } from '../registry/prom-client/directory-source.js';
import type { Labels } from '../registry/prom-client/stored-labels.js';
import type { Columns } from '../snapshot/columns.js';
import type { MetricFilter } from '../snapshot/filter.js';
import type { RegistrySnapshot } from '../snapshot/snapshot.js';
import { dataColumns } from './data-columns.js';
import { type Listed, storeOf } from './listed.js';
import { stateOf } from './metric-state.js';
import { collectUnawaited } from './publishing.js';
import type { MetricData } from './samples.js';

/** After this long, the last values of an async `collect()` stand in. */
const PATIENCE_MILLIS = 2000;

/** What `get()` last gave, for the metrics that are not ours. */
const lastData = new WeakMap<Listed, MetricData>();

function forget(metric: Listed, error: unknown): void {
  lastData.delete(metric);
  const message = `${quote(metric.name)} could not be read: ${describeError(error)}`;
  warnOnce(metric, 'SHARDMETER_GAUGE_FAILED', message);
}

/** The promise, if there is one, never rejects. */
function refresh(metric: Listed): Promise<unknown> | undefined {
  if (storeOf(metric)) {
    const state = stateOf(metric);
    return state && collectUnawaited(state);
  }

  const keep = (data: unknown): void => void lastData.set(metric, data as MetricData);
  try {
    const data = metric.get();
    if (data instanceof Promise) return data.then(keep, (error) => forget(metric, error));
    keep(data);
  } catch (error) {
    forget(metric, error);
  }
  return undefined;
}

/** Steps that are run at once let no promise settle, and then this does not wait. */
function* waitFor(pending: readonly Promise<unknown>[]): Steps<void> {
  const progress = { hasTurned: false, isDone: false };
  defer(() => (progress.hasTurned = true));
  void Promise.all(pending).then(() => (progress.isDone = true));

  const deadline = systemMillis() + PATIENCE_MILLIS;
  yield { millis: 0 };
  while (progress.hasTurned && !progress.isDone && systemMillis() < deadline) yield { millis: 2 };
}

export function* captureMetrics(
  metrics: readonly Listed[],
  defaultLabels: Labels,
  filter: MetricFilter | undefined,
  mayWait: boolean,
): Steps<RegistrySnapshot> {
  const pending = metrics.flatMap((metric) => refresh(metric) ?? []);
  if (mayWait && pending.length > 0) yield* waitFor(pending);

  const defaults = overlay([], tagPairsOf(defaultLabels ?? {}));
  const all: Columns[] = [];

  for (const metric of metrics) {
    const store = storeOf(metric);
    const data = lastData.get(metric);
    if (store ? stateOf(metric)?.hasValues === false : !data) continue;

    try {
      all.push(store ? yield* storeColumns(store, defaults) : dataColumns(data!, defaults));
    } catch (error) {
      forget(metric, error);
    }
  }
  return snapshotFrom(all, filter);
}
