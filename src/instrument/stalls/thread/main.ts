// The program of the watcher's thread. The build bundles it into a string, bundled-main.ts. It does
// not import the engine, so it has no heartbeat and is not counted among the program's threads.

import {
  BroadcastChannel,
  type MessagePort,
  parentPort,
  receiveMessageOnPort,
  workerData,
} from 'node:worker_threads';
import { sleep } from '../../../base/time.js';
import type { ToInbox, ToWatcher, WatcherData } from '../protocol.js';
import { Watcher } from './watcher.js';

/** Node can abort if this thread ends while the main thread still closes a sample's session. */
const LINGER_MILLIS = 250;

/** Checking for messages costs an idle process more than a look does. */
const LOOKS_PER_RECEIVING = 3;

const data = workerData as WatcherData;
const owner = parentPort!;
const inbox = new BroadcastChannel(data.inbox);
const watcher = new Watcher(data, (message) => owner.postMessage(message));
let isStopped = false;

function receive(message: ToInbox | ToWatcher): void {
  if (message.type === 'join') watcher.join(message);
  else if (message.type === 'living') watcher.keepOnly(message.threadIds, message.at);
  else if (message.type === 'stop') isStopped = true;
  else {
    const replies = new BroadcastChannel(message.replyTo);
    replies.postMessage(watcher.recent());
    replies.close();
  }
}

function receiveWaiting(port: MessagePort | BroadcastChannel): void {
  for (let next; (next = receiveMessageOnPort(port as MessagePort));) {
    receive(next.message as ToInbox | ToWatcher);
  }
}

async function watch(): Promise<void> {
  const neverNotified = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));

  for (let looks = 0; !isStopped; looks++) {
    const millis = watcher.look();

    // A timer costs twice as much as this wait, so the event loop turns only for the inspector.
    if (watcher.needsEventLoop) await sleep(millis);
    else Atomics.wait(neverNotified, 0, 0, millis);

    if (looks % LOOKS_PER_RECEIVING !== 0) continue;
    receiveWaiting(inbox);
    receiveWaiting(owner);
  }

  do await sleep(LINGER_MILLIS);
  while (watcher.needsEventLoop);
  process.exit();
}

inbox.onmessage = (event) => receive((event as { data: ToInbox }).data);
owner.on('message', receive);
if (data.first) watcher.join(data.first);

// A failure is left unhandled, and so reaches the owner as the worker's error.
void watch();
