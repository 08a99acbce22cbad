// Takes one sample of a thread's stack, through Node's inspector.

import { systemMillis } from '../../../base/time.js';
import { CALL_SITES_SOURCE, evaluate } from '../../../health/evaluate.js';
import { Inspector } from '../../../health/inspector.js';
import { ANONYMOUS, type StackFrame } from '../stall.js';

export interface SampledFrame {
  /** The same for every call of one function. */
  readonly functionId: string;
  readonly frame: StackFrame;
}

export interface Reading {
  readonly frames: readonly SampledFrame[];
  /**
   * Native code and the garbage collector cannot be interrupted. A late reading is of whatever ran
   * after them.
   */
  readonly isLate: boolean;
  readonly takenAt: number;
}

interface Evaluated {
  readonly uptime: number;
  readonly cpu: NodeJS.CpuUsage;
  readonly frames: SampledFrame[];
}

const PROMPT_MILLIS = 5;

/** A thread that used no CPU for so long is taken to have waited for a core. */
const LONGEST_QUEUEING_MILLIS = 25;

/**
 * Runs in the sampled thread, since each thread has its own source maps. As in Node's stack traces,
 * a function's original name is the one at its start, or else the one that it was called by.
 */
const SAMPLE_SOURCE = `(() => {
  const [uptime, cpu] = [process.uptime(), process.cpuUsage()];
  const sites = ${CALL_SITES_SOURCE}.slice(1);
  const urlOf = (site) => site.getScriptNameOrSourceURL() ?? '';
  const original = (url, line, column) =>
    process.sourceMapsEnabled && url && !url.startsWith('node:')
      ? process.getBuiltinModule('node:module').findSourceMap(url)?.findEntry(line - 1, column - 1)
      : undefined;
  const places = sites.map((site) => original(urlOf(site), site.getLineNumber(), site.getColumnNumber()));

  const frames = sites.map((site, depth) => {
    const [url, place, caller] = [urlOf(site), places[depth], sites[depth + 1]];
    const start = [site.getEnclosingLineNumber(), site.getEnclosingColumnNumber()];
    const calledAs = caller && urlOf(caller) === url ? places[depth + 1]?.name : undefined;
    const name = original(url, ...start)?.name ?? calledAs ?? site.getFunctionName() ?? '';
    const owner = url === '' && name !== '' && site.getTypeName() ? site.getTypeName() + '.' : '';

    const frame = place?.originalSource
      ? { url: place.originalSource, line: place.originalLine + 1, column: place.originalColumn + 1 }
      : { url, line: site.getLineNumber() ?? 0, column: site.getColumnNumber() ?? 0 };
    return {
      functionId: [name, url, ...start].join(),
      frame: { function: owner + name || '${ANONYMOUS}', ...frame },
    };
  });
  return { uptime, cpu, frames };
})()`;

function millisOf({ user, system }: NodeJS.CpuUsage): number {
  return (user + system) / 1000;
}

/** Rejects if the inspector cannot be used, or the thread ends first. */
export async function sampleStack(threadId: number): Promise<Reading | undefined> {
  const inspector = await Inspector.open();
  try {
    // The main thread's stack needs no worker to be addressed.
    const threads = threadId === 0 ? [inspector.main] : await inspector.workers();
    const thread = threads.find((candidate) => candidate.threadId === threadId);

    const asked = { at: systemMillis(), uptime: process.uptime(), cpu: process.cpuUsage() };
    const seen = thread && (await evaluate<Evaluated>(thread, SAMPLE_SOURCE));
    if (!seen) return undefined;

    const waited = (seen.uptime - asked.uptime) * 1000;
    const worked = millisOf(seen.cpu) - millisOf(asked.cpu);
    const isLate = waited > (worked < PROMPT_MILLIS ? LONGEST_QUEUEING_MILLIS : PROMPT_MILLIS);
    return { frames: seen.frames, isLate, takenAt: asked.at + waited };
  } finally {
    inspector.close();
  }
}
