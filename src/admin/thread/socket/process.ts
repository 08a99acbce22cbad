import { threadId as ownThreadId } from 'node:worker_threads';
import { overdueBeats } from '../../../health/overdue-beats.js';
import { type Answer, answer, JSON_TYPE } from '../../answer.js';

/** What is known of a process without asking any of its threads, and so is safe to poll. */
export interface ProcessJson {
  readonly pid: number;
  readonly name: string;
  readonly node: string;
  readonly uptimeSeconds: number;
  readonly cpuSeconds: number;
  readonly residentBytes: number;
  /** Those that have imported the package, and for how long each one's event loop has not turned. */
  readonly threads: readonly { readonly threadId: number; readonly stalledMillis: number }[];
}

const MICROS_PER_SECOND = 1e6;

export function serveProcess(name: string): Answer {
  const { user, system } = process.cpuUsage();
  const json: ProcessJson = {
    pid: process.pid,
    name,
    node: process.version,
    uptimeSeconds: process.uptime(),
    cpuSeconds: (user + system) / MICROS_PER_SECOND,
    residentBytes: process.memoryUsage.rss(),
    threads: [...overdueBeats()]
      .filter(([threadId]) => threadId !== ownThreadId)
      .map(([threadId, stalledMillis]) => ({ threadId, stalledMillis })),
  };
  return answer(JSON_TYPE, JSON.stringify(json));
}
