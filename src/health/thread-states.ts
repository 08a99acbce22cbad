// What each thread is doing, and for how long its event loop has stood still.

import { threadId as ownThreadId } from 'node:worker_threads';
import { CALL_SITES_SOURCE, evaluate } from './evaluate.js';
import { RELAY_THREAD_NAME } from './inspector-session.js';
import { type InspectedThread, Inspector, within } from './inspector.js';
import { overdueBeats } from './overdue-beats.js';
import { poolReportOn } from './pool-reports.js';
import { rememberNames, workerName } from './thread-names.js';

export interface ThreadState {
  readonly threadId: number;
  readonly name: string;
  /** Whether it is a worker of piscina. */
  readonly pooled: boolean;
  /** A worker is `unreachable` while the main thread, which leads to it, is `unresponsive`. */
  readonly state: 'idle' | 'running' | 'waiting' | 'unresponsive' | 'unreachable';
  /** Undefined for a thread that has not imported the package, and so has no heartbeat. */
  readonly stalledMillis: number | undefined;
  /** The innermost frame first. */
  readonly stack: readonly string[];
}

interface StackSample {
  readonly frames: string[];
  /** Only of a pool's worker: since it was first seen in the synchronous work it is still in. */
  readonly busyMillis?: number;
}

export const ADMIN_THREAD_NAME = 'shardmeter-admin';

/** The engine's ticker, the stall watcher, the admin server and the relay are not the program's. */
const OWN_THREAD_NAMES = ['shardmeter', ADMIN_THREAD_NAME, RELAY_THREAD_NAME];

const PATIENCE_MILLIS = 1000;

/**
 * piscina hands out tasks through `Atomics.wait`, so a healthy worker may never turn
 * its event loop. It does run its microtasks between two tasks.
 */
export const POOL_WORKER = /[\\/]piscina[\\/]dist[\\/]/;

/** Leaves a mark that the thread's next microtask wipes out, and gives the age of the mark. */
const BUSY_SOURCE = `(() => {
  const mark = Symbol.for('shardmeter.busy-since');
  if (globalThis[mark] === undefined) {
    globalThis[mark] = process.uptime();
    Promise.resolve().then(() => delete globalThis[mark]);
  }
  return (process.uptime() - globalThis[mark]) * 1000;
})()`;

export function threadLabel(threadId: number, name = ''): string {
  if (threadId === 0) return 'main';
  return name === '' ? `worker ${threadId}` : `worker ${threadId} (${name})`;
}

export function stateText(state: string): string {
  return state === 'unreachable'
    ? 'cannot be reached while the main thread does not answer'
    : state;
}

async function sampleStack(thread: InspectedThread): Promise<StackSample | undefined> {
  // This thread's own stack would show nothing but this call.
  if (thread.threadId === ownThreadId) return { frames: [] };

  const busy = POOL_WORKER.test(thread.url) ? BUSY_SOURCE : 'undefined';
  const expression = `({ frames: ${CALL_SITES_SOURCE}.map(String), busyMillis: ${busy} })`;
  return within(PATIENCE_MILLIS, evaluate<StackSample>(thread, expression));
}

function stateOf(threadId: number, seen: StackSample | undefined): ThreadState['state'] {
  if (!seen) return 'unresponsive';
  if (threadId === ownThreadId) return 'running';

  const [top, caller = ''] = seen.frames;
  if (top === undefined) return 'idle';
  if (!top.startsWith('Atomics.wait ')) return 'running';
  return POOL_WORKER.test(caller) ? 'idle' : 'waiting';
}

/** Whether it is a worker of piscina, and waits in `Atomics.wait` for its next task. */
export async function waitsForTask(thread: InspectedThread): Promise<boolean> {
  if (!POOL_WORKER.test(thread.url)) return false;

  const seen = await sampleStack(thread);
  return stateOf(thread.threadId, seen) === 'idle' && seen!.frames.length > 0;
}

async function readState(thread: InspectedThread): Promise<ThreadState> {
  const { threadId, name } = thread;
  const seen = await sampleStack(thread);
  const state = stateOf(threadId, seen);

  let stalledMillis = overdueBeats().get(threadId);
  if (stalledMillis !== undefined && seen?.busyMillis !== undefined) {
    // A pool that reports on its worker has watched it for longer than this.
    const isReported = (poolReportOn(threadId)?.kind ?? 'none') !== 'none';
    if (state === 'idle') stalledMillis = 0;
    else if (!isReported) stalledMillis = Math.min(stalledMillis, Math.round(seen.busyMillis));
  }
  const pooled = POOL_WORKER.test(thread.url);
  return { threadId, name, pooled, state, stalledMillis, stack: seen?.frames ?? [] };
}

/** All that is known of the threads while the main one, which leads to the others, is out of reach. */
function statesByHeartbeat(): ThreadState[] {
  return [...overdueBeats()]
    .filter(([threadId]) => threadId !== ownThreadId)
    .sort(([a], [b]) => a - b)
    .map(([threadId, stalledMillis]) => ({
      threadId,
      name: threadId === 0 ? 'main' : workerName(threadId),
      pooled: false,
      state: threadId === 0 ? 'unresponsive' : 'unreachable',
      stalledMillis,
      stack: [],
    }));
}

/** The main thread may have entered native code after it listed the workers. */
function blameMain(states: ThreadState[]): ThreadState[] {
  const isSilent = ({ state }: ThreadState): boolean => state === 'unresponsive';
  if (!states.some((one) => one.threadId === 0 && isSilent(one))) return states;

  return states.map((one) =>
    one.threadId !== 0 && isSilent(one) ? { ...one, state: 'unreachable' } : one,
  );
}

/** The program's threads in order of id, or those of them that are wanted. */
export async function readThreadStates(
  wanted: (threadId: number) => boolean = () => true,
): Promise<ThreadState[]> {
  const inspector = await Inspector.open();
  try {
    const workers = await within(PATIENCE_MILLIS, inspector.workers());
    if (!workers) return statesByHeartbeat().filter(({ threadId }) => wanted(threadId));
    rememberNames(workers);

    const threads = [inspector.main, ...workers].filter(
      ({ threadId, name }) => wanted(threadId) && !OWN_THREAD_NAMES.includes(name),
    );

    // A worker that ends meanwhile is left out.
    const settled = await Promise.allSettled(threads.map(readState));
    return blameMain(settled.flatMap((one) => (one.status === 'fulfilled' ? [one.value] : [])));
  } finally {
    inspector.close();
  }
}
