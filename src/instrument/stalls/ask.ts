import { randomUUID } from 'node:crypto';
import { BroadcastChannel } from 'node:worker_threads';
import { MetricsError } from '../../base/errors.js';
import { within } from '../../health/inspector.js';
import { tellWatcher } from './directory.js';
import type { ListedWatch } from './protocol.js';
import type { Stall } from './stall.js';

const PATIENCE_MILLIS = 3000;

/** Any thread may ask. The watcher answers also while the thread that started it is stuck. */
export async function askForStalls(watch: ListedWatch): Promise<Stall[]> {
  const replies = new BroadcastChannel(`shardmeter:reply:${randomUUID()}`);
  const reply = new Promise<Stall[]>((resolve) => {
    replies.onmessage = (event) => resolve((event as { data: Stall[] }).data);
  });

  tellWatcher(watch, { type: 'list', replyTo: replies.name });
  const stalls = await within(PATIENCE_MILLIS, reply);
  replies.close();

  if (stalls) return stalls;
  throw new MetricsError('SHARDMETER_UNAVAILABLE', 'The thread that watches stalls did not answer');
}
