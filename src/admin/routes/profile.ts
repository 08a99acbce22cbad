import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { runInSlices } from '../../base/steps.js';
import { type Answer, answer, JSON_TYPE, withHeaders } from '../answer.js';
import type { Parameters } from '../parameters.js';
import { encodePprof } from '../profile/pprof.js';
import { recordAllocations, recordCpu } from '../profile/record.js';
import type { Question } from '../question.js';

const DEFAULT_MILLIS = 10_000;
const LONGEST_MILLIS = 60_000;
const DEFAULT_HERTZ = 100;
const HIGHEST_HERTZ = 1000;
const HIGHEST_THREAD_ID = 2 ** 31 - 1;

/** A bare number is seconds, as in Dropwizard. */
function parseMillis(text: string): number | undefined {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)(ms|s)?$/.exec(text) ?? [];
  const millis = Number(amount) * (unit === 'ms' ? 1 : 1000);
  return millis > 0 && millis <= LONGEST_MILLIS ? millis : undefined;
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
  const format = parameters.choice('format', ['pprof', 'cpuprofile', 'heapprofile']);
  const threadId = parameters.integer('thread', 0, HIGHEST_THREAD_ID) ?? 0;

  const request = { threadId, millis, signal };
  const asJson = (profile: object): Answer =>
    download(answer(JSON_TYPE, JSON.stringify(profile)), `profile.${format}`);
  if (format === 'heapprofile') return asJson(await recordAllocations(request));

  const periodMicros = Math.round(1e6 / hertz);
  const profile = await recordCpu(request, periodMicros);
  if (format === 'cpuprofile') return asJson(profile);

  const message = await runInSlices(encodePprof(profile, periodMicros));
  const file = answer('application/octet-stream', await promisify(gzip)(message));
  return download(file, 'profile.pb.gz');
}
