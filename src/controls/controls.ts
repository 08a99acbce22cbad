// The few attributes that an operator may change while a process runs. Nothing else is writable.

import { BroadcastChannel, threadId } from 'node:worker_threads';
import { describeError } from '../base/errors.js';
import { processEngine } from '../engine/thread.js';
import { enlist } from './directory.js';
import { claim, type ControlReply, type ControlRequest } from './protocol.js';

/** One such attribute. Its name is a path, such as `pool.orders.leakDetectionThreshold`. */
export interface Control {
  readonly name: string;
  /** One line, which says what it takes. */
  readonly description: string;
  read(): string;
  /** Takes the text as it was typed. A bad one throws a `MetricsError` and changes nothing. */
  write(text: string): void;
}

const controls = new Map<string, Control>();

/** Where other threads ask. It is open while this thread has a control. */
let inbox: BroadcastChannel | undefined;

function perform({ id, text }: ControlRequest): ControlReply {
  const control = controls.get(id);
  if (!control) return { outcome: 'withdrawn' };

  try {
    const previous = control.read();
    if (text === undefined) return { outcome: 'done', value: previous };

    control.write(text);
    return { outcome: 'done', value: control.read(), previous };
  } catch (error) {
    const message = error instanceof Error ? error.message : describeError(error);
    return { outcome: 'refused', message };
  }
}

function openInbox(): BroadcastChannel {
  const channel = new BroadcastChannel(
    `shardmeter:controls:${threadId}:${processEngine.uniqueKey()}`,
  );

  channel.onmessage = (event) => {
    const request = event.data as ControlRequest;
    if (!claim(request.ticket)) return;

    const outbox = new BroadcastChannel(request.replyTo);
    outbox.postMessage(perform(request));
    outbox.close();
  };
  channel.unref();
  return channel;
}

/** Offers a control for inspection, and returns the function that withdraws it. */
export function exposeControl(control: Control): () => void {
  const { name, description } = control;
  const id = processEngine.uniqueKey();

  inbox ??= openInbox();
  const delist = enlist({ id, name, description, threadId, inbox: inbox.name });
  controls.set(id, control);

  return () => {
    delist();
    controls.delete(id);
    if (controls.size > 0) return;

    inbox?.close();
    inbox = undefined;
  };
}
