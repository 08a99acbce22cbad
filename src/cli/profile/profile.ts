import { access, constants, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import {
  type CallNode,
  callTreeOf,
  type FunctionCost,
  hottestFunctions,
  RAW_FORMATS,
} from '../../admin/profile/call-tree.js';
import { MetricsError } from '../../base/errors.js';
import {
  bytesFigure,
  durationFigure,
  type Format,
  percentFigure,
} from '../../formats/terminal/figures.js';
import { type Column, table } from '../../formats/terminal/table.js';
import { jsonLines, safe } from '../../formats/terminal/text.js';
import type { Invocation } from '../arguments.js';
import { exchange, jsonOf, refusal, type Target, unexpected } from '../client.js';
import type { Printout } from '../commands.js';
import { threadName } from '../threads.js';
import { flameFile } from './flame-file.js';
import type { ProfileOptions } from './options.js';
import { showProgress } from './progress.js';

const MOST_FUNCTIONS = 20;

interface Profile {
  readonly raw: Buffer;
  readonly tree: CallNode;
}

async function take(target: Target, { kind, seconds, threadId }: ProfileOptions): Promise<Profile> {
  const path = target.socketPath ? '/profile' : '/pprof';
  const patient = { ...target, timeoutMillis: target.timeoutMillis + Math.ceil(seconds * 1000) };
  const parameters = { format: RAW_FORMATS[kind], seconds: `${seconds}`, thread: `${threadId}` };

  const endProgress = showProgress(`Profiling ${threadName(threadId)}`, seconds);
  const answer = await exchange(patient, path, { parameters }).finally(endProgress);
  if (answer.status !== 200) throw refusal(target, path, answer);

  try {
    return { raw: answer.body, tree: callTreeOf(kind, jsonOf(answer)) };
  } catch {
    throw unexpected(target, path);
  }
}

function titleOf({ kind, seconds, threadId }: ProfileOptions, { total }: CallNode): string {
  const subject = `${threadName(threadId)} over ${seconds}s`;
  if (kind === 'heap') return `Allocations of ${subject}: ${bytesFigure(total)}`;

  const share = percentFigure(Math.min(1, total / 1000 / seconds));
  return `CPU of ${subject}: busy ${durationFigure(total)} (${share})`;
}

function columnsOf(format: Format, whole: number): Column<FunctionCost>[] {
  return [
    { title: 'SELF', cell: ({ self }) => format(self), right: true },
    { title: 'SHARE', cell: ({ self }) => percentFigure(self / whole), right: true },
    { title: 'TOTAL', cell: ({ total }) => format(total), right: true },
    { title: 'FUNCTION', cell: ({ name }) => name },
    { title: 'LOCATION', cell: ({ location }) => location },
  ];
}

function unwritable(out: string): (cause: Error) => never {
  return (cause) => {
    throw new MetricsError('SHARDMETER_IO', `${out} cannot be written: ${cause.message}`, {
      cause,
    });
  };
}

export async function profile(target: Target, invocation: Invocation): Promise<Printout> {
  const { profile: options, json } = invocation;
  const { kind, out } = options;

  // A mistyped folder should not cost the wait.
  if (out) await access(dirname(out), constants.W_OK).catch(unwritable(out));

  const { raw, tree } = await take(target, options);
  const title = titleOf(options, tree);
  if (out) {
    const content = /\.html$/i.test(out) ? flameFile(title, kind, tree) : raw;
    await writeFile(out, content).catch(unwritable(out));
  }

  const hottest = hottestFunctions(tree);
  const columns = columnsOf(kind === 'cpu' ? durationFigure : bytesFigure, tree.total);
  const rows = hottest.length > 0 ? table(columns, hottest.slice(0, MOST_FUNCTIONS)) : [];
  return {
    lines: json ? jsonLines(hottest) : [title, ...rows],
    complaints: out ? [safe(`Wrote ${out}`)] : [],
  };
}
