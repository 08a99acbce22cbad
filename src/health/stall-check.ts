import { threadId as ownThreadId } from 'node:worker_threads';
import { checkChoice, checkOptions, hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import { sleep } from '../base/time.js';
import { delayMillis, type Duration } from '../base/units.js';
import type { MetricRegistry } from '../registry/registry.js';
import { discountsOwnPauses, overdueBeats } from './overdue-beats.js';
import { poolReportOn, reportOnWorker } from './pool-reports.js';
import { Result } from './result.js';
import { readThreadStates, threadLabel } from './thread-states.js';

export interface StallCheckOptions {
  /** How long an event loop may stand still. 1 second by default. */
  readonly threshold?: Duration;
  /** `'main'` leaves out the workers, for a program whose workers compute for long. */
  readonly threads?: 'all' | 'main';
  /** Gets the gauge `nodejs.threads.stalled`. Without it there is none. */
  readonly registry?: MetricRegistry;
}

/** Options in a form that can travel to another thread. */
export interface StallSettings {
  readonly threshold: number;
  readonly threads: 'all' | 'main';
}

interface Stall {
  readonly threadId: number;
  readonly name: string;
  readonly stalledMillis: number;
}

/** How long other threads get to beat again, in case the whole process has just been resumed. */
const WAKING_MILLIS = 100;

/** What the inspector has told of silent workers, so that it need not be asked at each run. */
const names = new Map<number, string>([[0, 'main']]);

/** By the heartbeats alone, which interrupts no thread. */
function overdueThreads({ threshold, threads }: StallSettings): Omit<Stall, 'name'>[] {
  const overdue = overdueBeats();
  for (const threadId of names.keys()) {
    if (threadId !== 0 && !overdue.has(threadId)) names.delete(threadId);
  }

  const isWatched = (threadId: number): boolean =>
    threadId === 0 || (threads === 'all' && poolReportOn(threadId)?.kind !== 'none');

  return [...overdue]
    .filter(([threadId, stalledMillis]) => stalledMillis >= threshold && isWatched(threadId))
    .map(([threadId, stalledMillis]) => ({ threadId, stalledMillis }));
}

/** Asks the inspector what the workers are called, and whether they only wait for a task. */
async function inspect(unknown: Stall[]): Promise<Stall[]> {
  if (unknown.length === 0) return [];

  const ids = unknown.map(({ threadId }) => threadId);
  const states = await readThreadStates((id) => ids.includes(id)).catch(() => undefined);
  if (!states) return unknown;

  return states.map(({ threadId, name, pooled, state, stack, stalledMillis = 0 }) => {
    const waitsForTask = pooled && state === 'idle' && stack.length > 0;
    if (waitsForTask && !poolReportOn(threadId)) {
      reportOnWorker(threadId, { kind: 'none', busyMillis: 0 });
    }
    if (!pooled && state !== 'unresponsive' && state !== 'unreachable') names.set(threadId, name);
    return { threadId, name, stalledMillis };
  });
}

async function findStalls(settings: StallSettings): Promise<Stall[]> {
  let overdue = overdueThreads(settings);

  const isOwn = ({ threadId }: { threadId: number }): boolean => threadId === ownThreadId;
  if (!overdue.every(isOwn) && !discountsOwnPauses()) {
    await sleep(WAKING_MILLIS);
    overdue = [...overdue.filter(isOwn), ...overdueThreads(settings).filter((one) => !isOwn(one))];
  }

  const named: Stall[] = [];
  const unknown: Stall[] = [];
  for (const { threadId, stalledMillis } of overdue) {
    const isKnown = names.has(threadId) || poolReportOn(threadId)?.kind === 'exact';
    (isKnown ? named : unknown).push({ threadId, name: names.get(threadId) ?? '', stalledMillis });
  }

  return [...named, ...(await inspect(unknown))]
    .filter(({ stalledMillis }) => stalledMillis >= settings.threshold)
    .sort((a, b) => a.threadId - b.threadId);
}

/** Each thread that calls this counts for itself, so the gauge is right while one of them is stuck. */
export function registerStallGauge(registry: MetricRegistry, settings: StallSettings): void {
  registry.gauge('nodejs.threads.stalled', () => overdueThreads(settings).length, {
    description: 'Threads whose event loop has stood still for longer than the threshold',
    merge: 'max',
  });
}

/**
 * Fails while the event loop of any thread stands still, and says which and for how long. It sees
 * the threads that have imported the package.
 *
 * @example
 * healthChecks.register('stalls', new StallCheck({ threshold: '2s' }));
 */
export class StallCheck {
  /** @internal From these the admin server's thread makes a check of its own. */
  readonly stallSettings: StallSettings;
  /** @internal */
  readonly gaugeRegistry: MetricRegistry | undefined;

  constructor(options: StallCheckOptions = {}) {
    checkOptions('a stall check', options, ['threshold', 'threads', 'registry']);
    this.stallSettings = {
      threshold: delayMillis('threshold', options.threshold ?? '1s'),
      threads: checkChoice('threads', options.threads ?? 'all', ['all', 'main']),
    };

    const { registry } = options;
    this.gaugeRegistry = registry;
    if (registry === undefined) return;

    if (!hasMethods(registry, 'gauge', 'share')) {
      throw invalidOption('registry', 'a MetricRegistry', registry);
    }
    registerStallGauge(registry, this.stallSettings);
  }

  async check(): Promise<Result> {
    const stalled = await findStalls(this.stallSettings);
    if (stalled.length === 0) return Result.healthy();

    const list = stalled.map(
      ({ threadId, name, stalledMillis }) =>
        `${threadLabel(threadId, name)} for ${stalledMillis} ms`,
    );
    return Result.unhealthy(`Event loop stalled: ${list.join(', ')}`, { stalled });
  }
}
