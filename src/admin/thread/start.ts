// The owner's side of `thread: true`.

import { threadId, type Worker } from 'node:worker_threads';
import { describeError, warn } from '../../base/errors.js';
import { startOwnWorker } from '../../engine/own-workers.js';
import { processEngine } from '../../engine/thread.js';
import type { HealthCheckListener, HealthCheckRegistry } from '../../health/registry.js';
import { Result } from '../../health/result.js';
import type { StallCheck } from '../../health/stall-check.js';
import { ADMIN_THREAD_NAME } from '../../health/thread-states.js';
import type { Listener } from '../listener.js';
import type { CheckedOptions } from '../options.js';
import { requirePermission } from '../permission.js';
import { THREAD_SOURCE } from './bundled-main.js';
import type { AdminWorkerData, FromOwner, ToOwner } from './protocol.js';
import { shareSource } from './shared-source.js';

interface ThreadOptions {
  /** For how long the thread keeps the process open. */
  readonly holds?: 'until-closed' | 'until-listening' | 'never';
  /** For a registry of checks that may be replaced. It is asked twice a second. */
  readonly healthChecks?: () => HealthCheckRegistry;
}

/** Keeps the worker told of the checks, and runs them for it, until it exits. */
function lendHealthChecks(current: () => HealthCheckRegistry, worker: Worker): void {
  let healthChecks = current();
  const send = (message: FromOwner): void => worker.postMessage(message);

  const listener: HealthCheckListener = {
    onHealthCheckAdded(name, check) {
      const timeoutMillis = healthChecks.timeoutMillisOf(name);
      const { stallSettings: stall, gaugeRegistry } = check as Partial<StallCheck>;
      const stallRegistry = gaugeRegistry?.catalog.isLive ? gaugeRegistry.share() : undefined;
      send({ type: 'added', name, check: { timeoutMillis, stall, stallRegistry } });
    },
    onHealthCheckRemoved: (name) => send({ type: 'removed', name }),
  };

  const follow = (): void => {
    if (current() === healthChecks) return;

    healthChecks.removeListener(listener);
    for (const name of healthChecks.getNames()) send({ type: 'removed', name });
    healthChecks = current();
    healthChecks.addListener(listener);
  };

  healthChecks.addListener(listener);
  processEngine.periodicTasks.add(follow);
  worker.once('exit', () => {
    processEngine.periodicTasks.delete(follow);
    healthChecks.removeListener(listener);
  });

  worker.on('message', (message: ToOwner) => {
    if (message.type !== 'run') return;

    const { name } = message;
    void healthChecks
      .runHealthCheck(name)
      .then((result) => result.toJSON())
      .catch((error: unknown) => Result.unhealthy(error).toJSON())
      .then((result) => send({ type: 'result', name, result }));
  });
}

/** Throws at once for a registry that cannot be shared, and rejects if the server cannot start. */
export function listenInThread(
  options: CheckedOptions,
  address: AdminWorkerData['address'],
  { holds = 'until-closed', healthChecks = () => options.healthChecks }: ThreadOptions = {},
): Promise<Listener> {
  const { registry, settings } = options;
  const source = shareSource(registry);
  const workerData: AdminWorkerData = { address, settings, source, ownerThreadId: threadId };

  return new Promise((resolve, reject) => {
    requirePermission('worker', 'start a worker');
    requirePermission('net', 'listen');

    const worker = startOwnWorker(THREAD_SOURCE, { name: ADMIN_THREAD_NAME, workerData });
    const exited = new Promise<void>((done) => worker.once('exit', () => done()));
    lendHealthChecks(healthChecks, worker);

    const close = (): Promise<void> => {
      worker.ref();
      worker.postMessage({ type: 'close' } satisfies FromOwner);
      return exited;
    };

    worker.on('error', reject);
    void exited.then(() => reject(new Error('its thread ended')));

    worker.on('message', (message: ToOwner) => {
      if (message.type !== 'listening') return;

      worker.on('error', (error) => {
        warn('SHARDMETER_IO', `The admin server has stopped: ${describeError(error)}`);
      });
      if (holds === 'until-listening') worker.unref();
      resolve({ url: message.url, close });
    });

    // After the listeners, since adding one for messages takes hold again.
    if (holds === 'never') worker.unref();
  });
}
