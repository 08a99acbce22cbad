import { valueText } from '../formats/reports/readable.js';
import { safe } from '../formats/terminal/text.js';
import { stateText, type ThreadState } from '../health/thread-states.js';
import { ask, isJson, type Target, unexpected } from './client.js';

function isThread(thread: unknown): thread is ThreadState {
  return isJson(thread) && typeof thread.threadId === 'number' && Array.isArray(thread.stack);
}

/** It goes through Node's inspector, so it is for when a person asks, and is never polled. */
export async function readThreads(target: Target): Promise<ThreadState[]> {
  const { threads } = await ask(target, '/threads');
  if (Array.isArray(threads) && threads.every(isThread)) return threads;
  throw unexpected(target, '/threads');
}

export function threadName(threadId: number): string {
  return threadId === 0 ? 'main' : `worker ${threadId}`;
}

export function threadLines(threads: readonly ThreadState[]): string[] {
  return threads.flatMap(({ threadId, name, state, stalledMillis, stack }) => {
    const title = threadName(threadId) + (threadId !== 0 && name ? ` (${valueText(name)})` : '');
    const stall = stalledMillis ? `, event loop stalled for ${valueText(stalledMillis)} ms` : '';
    const frames = stack.map((frame) => `    at ${valueText(frame)}`);
    return [`${title}: ${stateText(valueText(state))}${stall}`, ...frames].map(safe);
  });
}
