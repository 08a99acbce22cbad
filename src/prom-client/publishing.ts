// Running `collect()` for the scrapes of other threads, which cannot call it and do not wait for it.
//
// A worker takes it that it is scraped from elsewhere. The first thread usually does the scraping, and
// a `collect()` may have effects, so there it runs unasked only once another thread reads.

import { describeError, quote, warnOnce } from '../base/errors.js';
import { after, systemMillis } from '../base/time.js';
import { isFirstThread } from '../engine/share.js';
import { processEngine } from '../engine/thread.js';
import { childOf, topEntry } from '../registry/prom-client/directory.js';
import { readersEntry } from '../registry/prom-client/readers.js';
import type { MetricState } from './metric-state.js';

/** Just under two turns of the engine's periodic tasks. */
const PERIOD_MILLIS = 900;

/** One that returns a promise is likely to ask a database or a service. */
const ASYNC_PERIOD_MILLIS = 4900;

/** Has a child for each live worker that has loaded this. */
const workers = childOf(topEntry(), 'workers');
const readers = readersEntry();

/** When each is due. */
const published = new Map<MetricState, number>();

let workersSeenAt = workers.version;

if (!isFirstThread) workers.findOrInsert(String(processEngine.ownerId), { transient: true });

export function workerCount(): number {
  // This removes the children of the workers that have ended.
  processEngine.kernel.collect();
  return processEngine.kernel.populationOf(workers.address);
}

/** Runs a `collect()` that no caller awaits, unless one is at work. The promise never rejects. */
export function collectUnawaited(state: MetricState): Promise<unknown> | undefined {
  const report = (error: unknown): void => {
    const message = `collect() of ${quote(state.definition.name)} failed: ${describeError(error)}`;
    warnOnce(state, 'SHARDMETER_GAUGE_FAILED', message);
  };

  try {
    return (state.pendingCollect ?? state.collect(false))?.catch(report);
  } catch (error) {
    return void report(error);
  }
}

export function publishDue(): void {
  const now = systemMillis();
  for (const [state, dueAt] of published) {
    if (!state.hasCollect || now < dueAt || state.pendingCollect) continue;

    const period = collectUnawaited(state) ? ASYNC_PERIOD_MILLIS : PERIOD_MILLIS;
    if (published.has(state)) published.set(state, now + period);
  }
}

function publishIfRead(): void {
  // A worker that has just started gets one set of values for its first scrape.
  const hasNewWorker = workers.version !== workersSeenAt && workerCount() > 0;
  workersSeenAt = workers.version;

  const hasReaders = processEngine.kernel.populationOf(readers.address) > 0;
  if (!isFirstThread || hasNewWorker || hasReaders) publishDue();
}

export function startPublishing(state: MetricState): void {
  published.set(state, 0);
  processEngine.periodicTasks.add(publishIfRead);
  if (!isFirstThread && state.hasCollect) after(0, publishDue);
}

export function stopPublishing(state: MetricState): void {
  if (!state.isShared) published.delete(state);
  if (published.size === 0) processEngine.periodicTasks.delete(publishIfRead);
}
