// One scrape for the processes of `node:cluster`. The primary asks each worker for its values.
// The messages are prom-client's, so some of the processes may still run that.

import type { Cluster, Worker } from 'node:cluster';
import { isMainThread } from 'node:worker_threads';
import { afterProgramTime } from '../base/time.js';
import { register, Registry } from './registry.js';
import type { RegistryContentType } from './types.js';

const QUESTION = 'prom-client:getMetricsReq';
const ANSWER = 'prom-client:getMetricsRes';
const TIMEOUT_MILLIS = 5000;

interface Message {
  readonly type?: string;
  readonly requestId: number;
  /** For each of the worker's registries, what `getMetricsAsJSON()` gave. */
  readonly metrics?: object[];
  readonly error?: string;
}

export type Registries = Registry<RegistryContentType> | Registry<RegistryContentType>[];

let registries: Registry<RegistryContentType>[] = [register];
let isListening = false;
let nextRequestId = 0;

const inFlight = new Set<Promise<unknown>>();

function cluster(): Cluster {
  return process.getBuiltinModule('node:cluster') as unknown as Cluster;
}

export function checkRegistries(given: Registries): Registry<RegistryContentType>[] {
  const list = Array.isArray(given) ? given : [given];
  for (const registry of list as unknown[]) {
    if (registry instanceof Registry) continue;
    throw new TypeError(`Expected Registry, got ${typeof registry}`);
  }
  return list;
}

function ownValues(): Promise<object[]> {
  return Promise.all(registries.map((registry) => registry.getMetricsAsJSON()));
}

/** JSON would turn NaN and the infinities into null. The primary reads them back from strings. */
function withPortableNumbers(metrics: object[]): object[] {
  const text = JSON.stringify(metrics, (key, value: unknown) => {
    const isOdd = key === 'value' && typeof value === 'number' && !Number.isFinite(value);
    return isOdd || typeof value === 'bigint' ? String(value) : value;
  });
  return JSON.parse(text) as object[];
}

function withNumbers(metrics: object[]): object[] {
  for (const { values = [] } of metrics.flat() as { values?: { value: unknown }[] }[]) {
    for (const sample of values) if (typeof sample.value === 'string') sample.value = +sample.value;
  }
  return metrics;
}

function answerThePrimary(message: Message | null): void {
  if (message?.type !== QUESTION) return;

  // The callback keeps a channel that has just closed from raising an error.
  const reply = (fields: Partial<Message>): void =>
    void process.send?.({ type: ANSWER, requestId: message.requestId, ...fields }, () => {});

  ownValues()
    .then(withPortableNumbers)
    .then(
      (metrics) => reply({ metrics }),
      (error: Partial<Error> | undefined) => reply({ error: error?.message || 'collect() failed' }),
    );
}

/** A worker that leaves before it has answered has nothing to add. */
function ask(worker: Worker, requestId: number, cleanUps: (() => void)[]): Promise<object[]> {
  return new Promise((resolve, reject) => {
    const onLeave = (): void => resolve([]);
    const onMessage = (message: Message | null): void => {
      if (message?.type !== ANSWER || message.requestId !== requestId) return;
      if (message.error) reject(new Error(message.error));
      else resolve(withNumbers(message.metrics ?? []));
    };

    // Any number of scrapes may be in flight.
    worker.setMaxListeners(0).on('message', onMessage).on('disconnect', onLeave);
    cleanUps.push(() => worker.off('message', onMessage).off('disconnect', onLeave));
    worker.send({ type: QUESTION, requestId }, (error) => error && onLeave());
  });
}

async function gather(withPrimary: boolean): Promise<object[]> {
  const requestId = nextRequestId++;
  const cleanUps: (() => void)[] = [];
  const workers = Object.values(cluster().workers ?? {}).filter((worker) => worker?.isConnected());

  const timeout = new Promise<never>((_, reject) => {
    const onTimeout = (): void => reject(new Error('Operation timed out.'));
    cleanUps.push(afterProgramTime(TIMEOUT_MILLIS, onTimeout, { ref: true }));
  });

  try {
    const answers = workers.map((worker) => ask(worker!, requestId, cleanUps));
    if (withPrimary) answers.unshift(ownValues());
    return (await Promise.race([Promise.all(answers), timeout])).flat();
  } finally {
    for (const cleanUp of cleanUps) cleanUp();
  }
}

async function clusterText(
  contentType: RegistryContentType,
  withPrimary: boolean,
): Promise<string> {
  const gathering = gather(withPrimary);
  inFlight.add(gathering);
  const all = await gathering.finally(() => inFlight.delete(gathering));
  return all.length === 0 ? '' : Registry.aggregate(all, contentType).metrics();
}

/**
 * The metrics of a cluster's workers, each with all its threads. Make one in every process.
 *
 * @example
 * const aggregator = new AggregatorRegistry();
 * if (cluster.isPrimary) console.log(await aggregator.clusterMetrics());
 */
export class AggregatorRegistry<T extends RegistryContentType> extends Registry<T> {
  constructor(contentType?: RegistryContentType) {
    super(contentType);
    if (isListening || !isMainThread || !cluster().isWorker) return;

    isListening = true;
    process.on('message', answerThePrimary);
  }

  /** The registries that this process answers with, in place of the default one. */
  static setRegistries(given: Registries): void {
    registries = checkRegistries(given);
  }

  /** For the primary. It rejects if a worker has not answered in five seconds. */
  clusterMetrics(): Promise<string> {
    return clusterText(this.contentType, false);
  }

  /** Resolves when no `clusterMetrics()` is in flight. */
  async shutdown(): Promise<void> {
    await Promise.allSettled(inFlight);
  }
}

/** The same with the primary's own metrics too, as in `@prometheus-io/client`. */
export class ClusterRegistry<T extends RegistryContentType> extends AggregatorRegistry<T> {
  override clusterMetrics(): Promise<string> {
    return clusterText(this.contentType, true);
  }
}
