// The program of the admin server's thread. The build bundles it into a string, bundled-main.ts, so
// that it starts with no file beside it. It must not import that string, even indirectly.

import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { discountOwnPauses } from '../../health/overdue-beats.js';
import { listen } from '../listener.js';
import { Router } from '../router.js';
import type { HealthReader } from '../routes/health.js';
import { OwnerChecks } from './owner-checks.js';
import type { AdminWorkerData, FromOwner, ToOwner } from './protocol.js';
import { attachSource } from './shared-source.js';
import { listenOnSocket } from './socket/listener.js';
import { SocketRouter } from './socket/router.js';

const { address, settings, source, ownerThreadId } = workerData as AdminWorkerData;
const owner = parentPort!;

discountOwnPauses();

const send = (message: ToOwner): void => owner.postMessage(message);
const checks = new OwnerChecks(ownerThreadId, (name) => send({ type: 'run', name }));

function receive(message: FromOwner): void {
  // This ends only the thread, once the server has cut off what was in flight.
  if (message.type === 'close') {
    void listening.then(({ close }) => close()).then(() => process.exit());
  } else checks.receive(message);
}

/** A request can overtake the message of a check that was registered before it was sent. */
const readHealth: HealthReader = () => {
  for (let next; (next = receiveMessageOnPort(owner));) receive(next.message as FromOwner);
  return checks.runAll();
};

const registry = attachSource(source);
const listening =
  'directory' in address
    ? listenOnSocket(new SocketRouter(settings, registry, readHealth), address.directory)
    : listen(new Router(settings, registry, readHealth), address);

// A failure to listen is left unhandled, and so reaches the owner as the worker's error.
void listening.then(({ url }) => send({ type: 'listening', url }));
owner.on('message', receive);
