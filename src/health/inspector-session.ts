// A session with the main thread's inspector, which is always held by some other thread.
//
// The main thread could hold one itself, but Node would then run its callbacks in the middle of
// walking the list of workers, and crash if a worker ended just then. So it goes through a relay.

import { EventEmitter, once } from 'node:events';
import type { Session } from 'node:inspector';
import { isMainThread, MessageChannel, type Worker } from 'node:worker_threads';
import { describeError, MetricsError } from '../base/errors.js';
import { startOwnWorker } from '../engine/own-workers.js';
import { isInspectorDenied } from '../engine/permission.js';

export interface Reply {
  readonly result?: unknown;
  readonly error?: { readonly message: string } | null;
}

type Callback = (error: Reply['error'], result: unknown) => void;

export interface InspectorSession extends Pick<Session, 'on'> {
  post(method: string, params: object | undefined, callback: Callback): void;
  disconnect(): void;
}

type Relayed = (Reply & { id: number }) | { method: string };

export const RELAY_THREAD_NAME = 'shardmeter-inspector';

/** It is sent a port for each session. A null on that port ends the session. */
const RELAY_SOURCE = `
  const { Session } = require('node:inspector');
  const { parentPort } = require('node:worker_threads');
  parentPort.postMessage('ready');
  parentPort.on('message', (port) => {
    const session = new Session();
    session.connectToMainThread();
    session.on('inspectorNotification', (notification) => port.postMessage(notification));
    port.on('message', (command) => {
      if (command === null) {
        session.disconnect();
        return port.close();
      }
      session.post(command.method, command.params, (error, result) => {
        port.postMessage({ id: command.id, error: error && { message: error.message }, result });
      });
    });
  });`;

/** Started on first use, and kept without holding the process open. */
let relay: Promise<Worker> | undefined;

async function startRelay(): Promise<Worker> {
  const worker = startOwnWorker(RELAY_SOURCE, { name: RELAY_THREAD_NAME });
  worker.on('error', () => undefined).once('exit', () => (relay = undefined));

  await once(worker, 'message');
  worker.unref();
  return worker;
}

class RelayedSession extends EventEmitter {
  readonly #channel = new MessageChannel();
  readonly #callbacks = new Map<number, Callback>();
  #lastId = 0;

  constructor(worker: Worker) {
    super();
    const { port1, port2 } = this.#channel;
    worker.postMessage(port2, [port2]);

    port1.on('message', (message: Relayed) => {
      if ('method' in message) return void this.emit(message.method, message);

      this.#callbacks.get(message.id)?.(message.error, message.result);
      this.#callbacks.delete(message.id);
    });
  }

  post(method: string, params: object | undefined, callback: Callback): void {
    this.#callbacks.set(++this.#lastId, callback);
    this.#channel.port1.postMessage({ id: this.#lastId, method, params });
  }

  disconnect(): void {
    this.#channel.port1.postMessage(null);
  }
}

export async function openSession(): Promise<InspectorSession> {
  try {
    if (isInspectorDenied()) throw new Error('the permission model denies it');

    if (isMainThread) {
      return new RelayedSession(await (relay ??= startRelay())) as unknown as InspectorSession;
    }

    // An import would fail the whole subpath on a Node that was built without the inspector.
    const session = new (process.getBuiltinModule('node:inspector').Session)();
    session.connectToMainThread();
    return session;
  } catch (cause) {
    relay = undefined;
    throw new MetricsError(
      'SHARDMETER_UNAVAILABLE',
      `Node's inspector cannot be used in this process: ${describeError(cause)}`,
      { cause },
    );
  }
}
