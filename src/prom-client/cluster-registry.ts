// One scrape for the processes of `node:cluster`: the classes, and a worker's side of it.

import { isMainThread } from 'node:worker_threads';
import { warn } from '../base/errors.js';
import { afterProgramTime } from '../base/time.js';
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
  withPortableNumbers,
} from './cluster-messages.js';
import { askForAnnouncements, cluster, gather, onWorkerMessage } from './cluster-primary.js';
import { register, Registry } from './registry.js';
import type { RegistryContentType } from './types.js';

export type Registries = Registry<RegistryContentType> | Registry<RegistryContentType>[];

let registries: Registry<RegistryContentType>[] = [register];
let isListening = false;
let hasAnnounced = false;
let goodbye: Promise<void> | undefined;

const inFlight = new Set<Promise<unknown>>();

export function checkRegistries(given: Registries): Registry<RegistryContentType>[] {
  const list = Array.isArray(given) ? given : [given];
  for (const registry of list as unknown[]) {
    if (registry instanceof Registry) continue;
    throw new TypeError(`Expected Registry, got ${typeof registry}`);
  }
  return list;
}

function ownValues(): Promise<Values> {
  return Promise.all(registries.map((registry) => registry.getMetricsAsJSON()));
}

/** The callback keeps a channel that has just closed from raising an error. */
function tellPrimary(message: Message): void {
  process.send?.(message, () => undefined);
}

function onPrimaryMessage(message: Message | null): void {
  if (message?.type === ANNOUNCEMENT && !goodbye) tellPrimary({ type: ANNOUNCEMENT });
  if (message?.type !== QUESTION && message?.type !== OLD_QUESTION) return;

  const head = {
    type: message.type === QUESTION ? ANSWER : OLD_ANSWER,
    requestId: message.requestId,
  };
  ownValues()
    .then(withPortableNumbers)
    .then(
      (metrics) => tellPrimary({ ...head, metrics }),
      (error?: Partial<Error>) =>
        tellPrimary({ ...head, error: error?.message || 'collect() failed' }),
    );
}

async function sayGoodbye(timeoutMillis: number): Promise<void> {
  const sums = (await ownValues()).map((all) =>
    all.filter(({ aggregator }) => aggregator === 'sum'),
  );

  const isKept = await new Promise<boolean>((resolve) => {
    const onMessage = (message: Message | null): void => {
      if (message?.type === ACKNOWLEDGEMENT) finish(true);
    };
    const finish = (isAcknowledged: boolean): void => {
      cancel();
      process.off('message', onMessage);
      resolve(isAcknowledged);
    };
    const cancel = afterProgramTime(process.connected ? timeoutMillis : 0, () => finish(false), {
      ref: true,
    });
    process.on('message', onMessage);

    // `@prometheus-io/client` takes a goodbye only from a worker that it knows.
    tellPrimary({ type: ANNOUNCEMENT });
    tellPrimary({ type: GOODBYE, requestId: 0, metrics: withPortableNumbers(sums) });
  });
  if (isKept) return;

  warn(
    'SHARDMETER_REPORT_FAILED',
    "The primary did not take this worker's last counts. It must be connected, and have made a " +
      'ClusterRegistry of the drop-in or of @prometheus-io/client.',
  );
}

async function clusterText(
  contentType: RegistryContentType,
  own: Promise<Values> | Values,
): Promise<string> {
  const gathering = gather(own);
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
    if (isListening || !isMainThread) return;

    isListening = true;
    if (cluster().isWorker) process.on('message', onPrimaryMessage);
    else cluster().on('message', onWorkerMessage);
  }

  /** The registries that this process answers with, in place of the default one. */
  static setRegistries(given: Registries): void {
    registries = checkRegistries(given);
  }

  /** For the primary. It rejects if a worker has not answered in five seconds. */
  clusterMetrics(): Promise<string> {
    return clusterText(this.contentType, []);
  }

  /**
   * In the primary, it waits for each `clusterMetrics()` in flight. A worker hands the primary its
   * metrics whose aggregator is `sum`, which then outlast it, and warns if that takes `timeout` ms.
   */
  async shutdown(timeout: number = TIMEOUT_MILLIS): Promise<void> {
    await Promise.allSettled(inFlight);
    if (isMainThread && cluster().isWorker) await (goodbye ??= sayGoodbye(timeout));
  }
}

/** The same with the primary's own metrics too, as in `@prometheus-io/client`. */
export class ClusterRegistry<T extends RegistryContentType> extends AggregatorRegistry<T> {
  constructor(contentType?: RegistryContentType) {
    super(contentType);
    if (hasAnnounced || !isMainThread) return;

    // A program for prom-client expects no message but its own, so only this class sends one unasked.
    hasAnnounced = true;
    if (cluster().isWorker) onPrimaryMessage({ type: ANNOUNCEMENT });
    else askForAnnouncements();
  }

  override clusterMetrics(): Promise<string> {
    return clusterText(this.contentType, ownValues());
  }
}
