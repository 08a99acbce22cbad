import { systemTick } from '../base/time.js';
import { TASK_PERIOD_MILLIS } from './engine.js';
import { processEngine } from './thread.js';

/** A thread beats this often while its event loop turns. */
export const BEAT_MILLIS: number = TASK_PERIOD_MILLIS;

interface Heartbeat {
  readonly threadId: number;
  readonly silentNanos: number;
}

/** One for each live thread that has imported the package, read from shared memory. */
export function heartbeats(): Heartbeat[] {
  processEngine.pinned(() => processEngine.kernel.listThreads());
  const output = processEngine.takeOutput();
  const now = systemTick();

  const found: Heartbeat[] = [];
  for (let index = 0; index < output.length; index += 2) {
    found.push({ threadId: output[index]!, silentNanos: now - output[index + 1]! });
  }
  return found.sort((a, b) => a.threadId - b.threadId);
}
