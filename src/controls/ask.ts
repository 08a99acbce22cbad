// Reading and writing a control from any thread.

import { randomUUID } from 'node:crypto';
import { BroadcastChannel } from 'node:worker_threads';
import { after } from '../base/time.js';
import type { ListedControl } from './directory.js';
import { claim, type ControlReply, type ControlRequest, newTicket } from './protocol.js';

export const PATIENCE_MILLIS = 2000;

/** An owner that is `silent` never performs the request. One that is `unfinished` has begun to. */
export type Outcome = ControlReply | { readonly outcome: 'silent' | 'unfinished' };

export interface Write {
  readonly text: string;
  /** Calls the write off, unless it has begun. */
  readonly signal: AbortSignal;
}

/** Has the control's own thread read it, after a write if there is one. */
export function askOwner({ id, inbox }: ListedControl, write?: Write): Promise<Outcome> {
  const { text, signal } = write ?? {};
  const replies = new BroadcastChannel(`shardmeter:reply:${randomUUID()}`);
  const request: ControlRequest = { id, text, ticket: newTicket(), replyTo: replies.name };

  return new Promise((resolve) => {
    const end = (outcome: Outcome): void => {
      cancel();
      replies.close();
      resolve(outcome);
    };

    let cancel = after(PATIENCE_MILLIS, () => {
      if (claim(request.ticket)) end({ outcome: 'silent' });
      else cancel = after(PATIENCE_MILLIS, () => end({ outcome: 'unfinished' }));
    });

    signal?.addEventListener('abort', () => {
      if (claim(request.ticket)) end({ outcome: 'silent' });
    });
    replies.onmessage = (event) => end(event.data as ControlReply);

    const owner = new BroadcastChannel(inbox);
    owner.postMessage(request);
    owner.close();
  });
}
