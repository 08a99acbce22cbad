import { once } from 'node:events';
import type { Profiler } from 'node:inspector';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { runInSlices } from '../../base/steps.js';
import { type InspectedThread, Inspector, within } from '../../health/inspector.js';
import { threadLabel, waitsForTask } from '../../health/thread-states.js';
import { type Answer, answer, JSON_TYPE, Refusal, withHeaders } from '../answer.js';
import type { Parameters } from '../parameters.js';
import { markPoolIdleTime } from '../pool-idle-time.js';
import { encodePprof } from '../pprof.js';
import type { Question } from '../question.js';

const DEFAULT_MILLIS = 10_000;
const LONGEST_MILLIS = 60_000;
const DEFAULT_HERTZ = 100;
const HIGHEST_HERTZ = 1000;
const HIGHEST_THREAD_ID = 2 ** 31 - 1;

/** To start, the profiler lists all compiled code, which takes a while in a large program. */
const PATIENCE_MILLIS = 10_000;

interface ProfileRequest {
  readonly threadId: number;
  readonly millis: number;
  readonly periodMicros: number;
  readonly signal: AbortSignal;
}

let profiling = false;

/** A bare number is seconds, as in Dropwizard. */
function parseMillis(text: string): number | undefined {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)(ms|s)?$/.exec(text) ?? [];
  const millis = Number(amount) * (unit === 'ms' ? 1 : 1000);
  return millis > 0 && millis <= LONGEST_MILLIS ? millis : undefined;
}

async function answerOf<T>(threadId: number, command: Promise<T>): Promise<T> {
  const result = await within(PATIENCE_MILLIS, command);
  if (result !== undefined) return result;
  throw new Refusal(
    503,
    `The thread ${threadLabel(threadId)} is in native code and does not answer`,
  );
}

async function findThread(inspector: Inspector, threadId: number): Promise<InspectedThread> {
  if (threadId === 0) return inspector.main;

  const workers = await answerOf(0, inspector.workers());
  const worker = workers.find((candidate) => candidate.threadId === threadId);
  if (worker) return worker;
  throw new Refusal(400, `The parameter thread must be the id of a live thread, not ${threadId}`);
}

async function sample(inspector: Inspector, request: ProfileRequest): Promise<Profiler.Profile> {
  const thread = await findThread(inspector, request.threadId);
  const send = <T>(method: string, params?: object): Promise<T> =>
    answerOf(request.threadId, thread.send<T>(`Profiler.${method}`, params));

  await send('enable');
  await send('setSamplingInterval', { interval: request.periodMicros });
  const beganIdle = await waitsForTask(thread);
  await send('start');
  if (!request.signal.aborted) await within(request.millis, once(request.signal, 'abort'));
  request.signal.throwIfAborted();

  const { profile } = await send<Profiler.StopReturnType>('stop');
  markPoolIdleTime(profile, beganIdle);
  return profile;
}

async function record(request: ProfileRequest): Promise<Profiler.Profile> {
  if (profiling) throw new Refusal(409, 'Another profile is being taken');

  profiling = true;
  try {
    const inspector = await Inspector.open();
    return await sample(inspector, request).finally(() => inspector.close());
  } finally {
    profiling = false;
  }
}

/** `go tool pprof -seconds` adds `seconds` to the URL, so that wins over a `duration` in it. */
function durationMillis(parameters: Parameters): number {
  const expected = `seconds above 0 and at most ${LONGEST_MILLIS / 1000}`;
  const duration = parameters.read('duration', expected, parseMillis);
  return parameters.read('seconds', expected, parseMillis) ?? duration ?? DEFAULT_MILLIS;
}

function download(file: Answer, name: string): Answer {
  return withHeaders(file, { 'Content-Disposition': `attachment; filename="${name}"` });
}

export async function serveProfile({ parameters, signal }: Question): Promise<Answer> {
  parameters.refuseOthersThan('duration', 'seconds', 'frequency', 'format', 'thread');
  const millis = durationMillis(parameters);
  const hertz = parameters.integer('frequency', 1, HIGHEST_HERTZ) ?? DEFAULT_HERTZ;
  const format = parameters.choice('format', ['pprof', 'cpuprofile']);
  const threadId = parameters.integer('thread', 0, HIGHEST_THREAD_ID) ?? 0;

  const periodMicros = Math.round(1e6 / hertz);
  const profile = await record({ threadId, millis, periodMicros, signal });
  if (format === 'cpuprofile') {
    return download(answer(JSON_TYPE, JSON.stringify(profile)), 'profile.cpuprofile');
  }

  const message = await runInSlices(encodePprof(profile, periodMicros));
  const file = answer('application/octet-stream', await promisify(gzip)(message));
  return download(file, 'profile.pb.gz');
}
