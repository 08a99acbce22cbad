// The primary's side of a cluster's scrape: it asks each worker, and keeps the sums of those that left.

import type { Cluster, Worker } from 'node:cluster';
import { afterProgramTime } from '../base/time.js';
import { aggregateAll } from './aggregators.js';
import {
  ACKNOWLEDGEMENT,
  ANNOUNCEMENT,
  ANSWER,
  GOODBYE,
  type Message,
  OLD_ANSWER,
  OLD_QUESTION,
  QUESTION,
  TIMEOUT_MILLIS,
  type Values,
  valuesIn,
} from './cluster-messages.js';
import type { MetricData } from './samples.js';

const states = new WeakMap<Worker, 'announced' | 'retired'>();
let retiredSums: MetricData[] = [];
let nextRequestId = 0;

/** Loaded on use, because some application servers crash when it is. */
export function cluster(): Cluster {
  return process.getBuiltinModule('node:cluster') as unknown as Cluster;
}

function activeWorkers(): Worker[] {
  const workers = Object.values(cluster().workers ?? {}) as Worker[];
  return workers.filter((worker) => worker.isConnected() && states.get(worker) !== 'retired');
}

/** The callback keeps a channel that has just closed from raising an error. */
function tell(worker: Worker, message: Message): void {
  worker.send(message, () => undefined);
}

export function onWorkerMessage(worker: Worker, message: Message | null): void {
  if (message?.type === ANNOUNCEMENT && !states.has(worker)) states.set(worker, 'announced');
  if (message?.type !== GOODBYE) return;

  if (states.get(worker) !== 'retired') {
    retiredSums = aggregateAll([retiredSums, ...valuesIn(message)]);
  }
  states.set(worker, 'retired');
  tell(worker, { type: ACKNOWLEDGEMENT, requestId: message.requestId });
}

/** For the workers that announced themselves before anybody listened. */
export function askForAnnouncements(): void {
  for (const worker of activeWorkers()) {
    if (!states.has(worker)) tell(worker, { type: ANNOUNCEMENT });
  }
}

/** A worker that leaves before it has answered adds only what it said goodbye with. */
function ask(worker: Worker, requestId: number, cleanUps: (() => void)[]): Promise<Values> {
  return new Promise((resolve, reject) => {
    const onLeave = (): void => resolve([]);
    const send = (type: string): void =>
      void worker.send({ type, requestId }, (error) => error && onLeave());

    const onMessage = (message: Message | null): void => {
      if (message?.type === ANNOUNCEMENT) send(QUESTION);
      if (message?.type === GOODBYE) resolve(valuesIn(message));

      const isAnswer = message?.type === ANSWER || message?.type === OLD_ANSWER;
      if (!isAnswer || message.requestId !== requestId) return;
      if (message.error) reject(new Error(message.error));
      else resolve(valuesIn(message));
    };

    // Any number of scrapes may be in flight.
    worker.setMaxListeners(0).on('message', onMessage).on('disconnect', onLeave);
    cleanUps.push(() => worker.off('message', onMessage).off('disconnect', onLeave));
    send(states.has(worker) ? QUESTION : OLD_QUESTION);
  });
}

function timeoutError(silent: ReadonlySet<Worker>): Error {
  const ids = Array.from(silent, ({ id }) => id).join(', ');
  return new Error(
    silent.size === 0
      ? 'Operation timed out. A collect() in the primary has not finished.'
      : `Operation timed out. No answer came from worker ${ids}. Each worker must make an ` +
          'AggregatorRegistry or a ClusterRegistry, and neither its event loop nor a collect() may hang.',
  );
}

/** The values of every worker, after the sums of those that have left and the primary's own. */
export async function gather(own: Promise<Values> | Values): Promise<Values> {
  const requestId = nextRequestId++;
  const cleanUps: (() => void)[] = [];
  const silent = new Set(activeWorkers());

  const timeout = new Promise<never>((_, reject) => {
    cleanUps.push(
      afterProgramTime(TIMEOUT_MILLIS, () => reject(timeoutError(silent)), { ref: true }),
    );
  });

  try {
    // These are the sums as of now: a worker that retires meanwhile is among those asked.
    const retired = retiredSums.length > 0 ? [retiredSums] : [];
    const answers = Array.from(silent, (worker) =>
      ask(worker, requestId, cleanUps).finally(() => silent.delete(worker)),
    );
    return (
      await Promise.race([
        Promise.all([Promise.resolve(retired), Promise.resolve(own), ...answers]),
        timeout,
      ])
    ).flat();
  } finally {
    for (const cleanUp of cleanUps) cleanUp();
  }
}
