// Takes a profile of one thread, through Node's inspector.

import { once } from 'node:events';
import type { HeapProfiler, Profiler } from 'node:inspector';
import { type InspectedThread, Inspector, within } from '../../health/inspector.js';
import { threadLabel, waitsForTask } from '../../health/thread-states.js';
import { Refusal } from '../answer.js';
import { markPoolIdleTime } from './pool-idle-time.js';
import { takeTurn } from './running.js';

/** To start, the profiler lists all compiled code, which takes a while in a large program. */
const PATIENCE_MILLIS = 10_000;

/** V8 keeps every sample until the end. A gigabyte makes 8,192 of them. */
const BYTES_PER_SAMPLE = 128 * 1024;

export interface ProfileRequest {
  readonly threadId: number;
  readonly millis: number;
  readonly signal: AbortSignal;
}

async function answerOf<T>(threadId: number, command: Promise<T>): Promise<T> {
  const result = await within(PATIENCE_MILLIS, command);
  if (result !== undefined) return result;
  throw new Refusal(
    503,
    `The thread ${threadLabel(threadId)} is in native code and does not answer`,
  );
}

function send<T>(thread: InspectedThread, method: string, params?: object): Promise<T> {
  return answerOf(thread.threadId, thread.send<T>(method, params));
}

async function findThread(inspector: Inspector, threadId: number): Promise<InspectedThread> {
  if (threadId === 0) return inspector.main;

  const workers = await answerOf(0, inspector.workers());
  const worker = workers.find((candidate) => candidate.threadId === threadId);
  if (worker) return worker;
  throw new Refusal(400, `The parameter thread must be the id of a live thread, not ${threadId}`);
}

async function withThread<T>(
  threadId: number,
  use: (thread: InspectedThread) => Promise<T>,
): Promise<T> {
  const endTurn = takeTurn(threadId);
  let inspector: Inspector | undefined;
  try {
    inspector = await Inspector.open();
    return await use(await findThread(inspector, threadId));
  } finally {
    inspector?.close();
    endTurn();
  }
}

/** Rejects as soon as the client has gone. */
async function waitOut({ millis, signal }: ProfileRequest): Promise<void> {
  if (!signal.aborted) await within(millis, once(signal, 'abort'));
  signal.throwIfAborted();
}

export function recordCpu(
  request: ProfileRequest,
  periodMicros: number,
): Promise<Profiler.Profile> {
  return withThread(request.threadId, async (thread) => {
    await send(thread, 'Profiler.enable');
    await send(thread, 'Profiler.setSamplingInterval', { interval: periodMicros });
    const beganIdle = await waitsForTask(thread);
    await send(thread, 'Profiler.start');
    await waitOut(request);

    const { profile } = await send<Profiler.StopReturnType>(thread, 'Profiler.stop');
    markPoolIdleTime(profile, beganIdle);
    return profile;
  });
}

/** Of all that is allocated meanwhile, also what has been collected by the end. */
export function recordAllocations(
  request: ProfileRequest,
): Promise<HeapProfiler.SamplingHeapProfile> {
  return withThread(request.threadId, async (thread) => {
    await send(thread, 'HeapProfiler.startSampling', {
      samplingInterval: BYTES_PER_SAMPLE,
      includeObjectsCollectedByMajorGC: true,
      includeObjectsCollectedByMinorGC: true,
    });
    await waitOut(request);

    type Stopped = HeapProfiler.StopSamplingReturnType;
    return (await send<Stopped>(thread, 'HeapProfiler.stopSampling')).profile;
  });
}
