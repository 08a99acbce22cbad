import type { Worker } from 'node:worker_threads';
import { checkBoolean, checkFunction } from '../../base/checks.js';
import { describeError, invalidOption, MetricsError, warn } from '../../base/errors.js';
import { systemMillis } from '../../base/time.js';
import { delayMillis, type Duration } from '../../base/units.js';
import { heartbeats } from '../../engine/heartbeats.js';
import { startOwnWorker } from '../../engine/own-workers.js';
import { processEngine } from '../../engine/thread.js';
import {
  begin,
  commonOptions,
  type Instrumentation,
  type InstrumentOptions,
} from '../instrumentation.js';
import { userListener } from '../user-callbacks.js';
import { enlist, listWatches } from './directory.js';
import { followStallWatches } from './follow.js';
import {
  type ListedWatch,
  MOST_RECENT,
  type ToOwner,
  type ToWatcher,
  WATCHER_THREAD_NAME,
  type WatcherData,
} from './protocol.js';
import { StallTimer } from './stall-timer.js';
import type { Stall } from './stall.js';
import { THREAD_SOURCE } from './thread/bundled-main.js';

export interface StallOptions extends InstrumentOptions {
  /** How long an event loop must stand still. 100 ms by default, and at least 10. */
  readonly threshold?: Duration;
  /** Called in this thread, after each stall has ended. */
  readonly onStall?: (stall: Stall) => unknown;
  /**
   * Takes the stacks of workers too. It is off by default, because a fault in Node can abort the
   * process if the inspector addresses a worker that is just ending.
   */
  readonly workerStacks?: boolean;
}

export interface StallWatch extends Instrumentation {
  /** The last 100 stalls, oldest first. One that has lasted a second is there before it ends. */
  recent(): Stall[];
}

const LOWEST_THRESHOLD_MILLIS = 10;

function checkThreshold(threshold: Duration): number {
  const millis = delayMillis('threshold', threshold);
  if (millis >= LOWEST_THRESHOLD_MILLIS) return millis;
  throw invalidOption('threshold', `at least ${LOWEST_THRESHOLD_MILLIS} ms`, threshold);
}

function startWatcher(workerData: WatcherData): Worker {
  try {
    return startOwnWorker(THREAD_SOURCE, { name: WATCHER_THREAD_NAME, workerData });
  } catch (cause) {
    const message = `Watching stalls needs a worker thread: ${describeError(cause)}`;
    throw new MetricsError('SHARDMETER_UNAVAILABLE', message, { cause });
  }
}

/** Of the watches that would record into the same series, the oldest does. */
function isRecorder({ inbox, destination }: ListedWatch): boolean {
  return listWatches().find((other) => other.destination === destination)?.inbox === inbox;
}

/**
 * Records each time that the event loop of any thread stands still, with the stack that was running.
 * It watches from a thread of its own, which does not hold the process open.
 *
 * @example
 * watchStalls({ onStall: ({ duration, stack }) => console.warn(duration, stack[0]) });
 */
export function watchStalls(options: StallOptions = {}): StallWatch {
  const common = commonOptions('watchStalls', options, ['threshold', 'onStall', 'workerStacks']);
  const onStall = userListener('onStall', checkFunction('onStall', options.onStall ?? (() => {})));
  const workerStacks = checkBoolean('workerStacks', options.workerStacks ?? false);
  const watch: ListedWatch = {
    inbox: `shardmeter:stalls:${processEngine.memoryId}:${processEngine.uniqueKey()}`,
    thresholdMillis: checkThreshold(options.threshold ?? '100ms'),
    destination: common.registry.catalog.entry.id + JSON.stringify(common.tags),
  };

  const timer = new StallTimer(common);
  let ended: readonly Stall[] = [];
  let ongoing: readonly Stall[] = [];
  let hasWorkers = false;

  const receive = (message: ToOwner): void => {
    ({ ongoing, hasWorkers } = message);
    for (const stall of message.ended) {
      ended = [...ended, stall].slice(-MOST_RECENT);
      if (isRecorder(watch)) timer.record(stall);
      onStall(stall);
    }
  };

  const instrumentation = begin((undos) => {
    const follower = followStallWatches();
    undos.push(() => follower.update(), enlist(watch));

    const watcher = startWatcher({
      ...watch,
      workerStacks,
      first: follower.pulseFor(watch)?.joining,
    });
    const send = (message: ToWatcher): void => watcher.postMessage(message);
    const listLiving = (): void => {
      if (!hasWorkers) return;

      const at = systemMillis();
      send({ type: 'living', threadIds: heartbeats().map(({ threadId }) => threadId), at });
    };

    watcher.on('message', receive).on('error', (error) => {
      warn('SHARDMETER_UNMEASURED', `Stalls are no longer watched: ${describeError(error)}`);
      instrumentation.stop();
    });
    // After the listeners, since adding one for messages takes hold again.
    watcher.unref();
    processEngine.periodicTasks.add(listLiving);

    undos.push(() => {
      processEngine.periodicTasks.delete(listLiving);
      watcher.off('message', receive);
      ongoing = [];
      send({ type: 'stop' });
    });
  });

  return { ...instrumentation, recent: () => [...ended, ...ongoing].slice(-MOST_RECENT) };
}
