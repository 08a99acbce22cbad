import { once } from 'node:events';
import type { Profiler } from 'node:inspector';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { runInSlices } from '../../base/steps.js';
import { type InspectedThread, Inspector, within } from '../../health/inspector.js';
import { threadLabel } from '../../health/thread-states.js';
import { type Answer, answer, JSON_TYPE, Refusal, withHeaders } from '../answer.js';
import { encodePprof } from '../pprof.js';
import type { Question } from '../question.js';

const DEFAULT_MILLIS = 10_000;
const LONGEST_MILLIS = 60_000;
const DEFAULT_HERTZ = 100;
const HIGHEST_HERTZ = 1000;
const HIGHEST_THREAD_ID = 2 ** 31 - 1;

/** To start, the profiler lists all compiled code, which takes a while in a large program. */
const PATIENCE_MILLIS = 10_000;

interface Order {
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

async function sample(inspector: Inspector, order: Order): Promise<Profiler.Profile> {
  const thread = await findThread(inspector, order.threadId);
  const send = <T>(method: string, params?: object): Promise<T> =>
    answerOf(order.threadId, thread.send<T>(`Profiler.${method}`, params));

  await send('enable');
  await send('setSamplingInterval', { interval: order.periodMicros });
  await send('start');
  if (!order.signal.aborted) await within(order.millis, once(order.signal, 'abort'));
  order.signal.throwIfAborted();
  return (await send<Profiler.StopReturnType>('stop')).profile;
}

async function record(order: Order): Promise<Profiler.Profile> {
  if (profiling) throw new Refusal(409, 'Another profile is being taken');

  profiling = true;
  try {
    const inspector = await Inspector.open();
    return await sample(inspector, order).finally(() => inspector.close());
  } finally {
    profiling = false;
  }
}

function download(file: Answer, name: string): Answer {
  return withHeaders(file, { 'Content-Disposition': `attachment; filename="${name}"` });
}

export async function serveProfile({ parameters, signal }: Question): Promise<Answer> {
  parameters.refuseOthersThan('duration', 'frequency', 'format', 'thread');
  const seconds = `seconds above 0 and at most ${LONGEST_MILLIS / 1000}`;
  const millis = parameters.read('duration', seconds, parseMillis) ?? DEFAULT_MILLIS;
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
