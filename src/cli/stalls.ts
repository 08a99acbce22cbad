import { MetricsError } from '../base/errors.js';
import { ageFigure, durationFigure } from '../formats/terminal/figures.js';
import { jsonLines, safe } from '../formats/terminal/text.js';
import { frameText, type StallGroup, type StallReport } from '../instrument/stalls/stall.js';
import type { Invocation } from './arguments.js';
import { ask, isJson, type Target, unexpected } from './client.js';
import type { Printout } from './commands.js';
import { threadName } from './threads.js';

const MOST_FRAMES = 8;

function isGroup(group: unknown): boolean {
  return isJson(group) && Array.isArray(group.threads) && Array.isArray(group.stack);
}

async function readStalls(target: Target): Promise<StallReport> {
  const report = await ask(target, '/stalls');
  if (!Array.isArray(report.groups) || !report.groups.every(isGroup)) {
    throw unexpected(target, '/stalls');
  }
  if (report.watching) return report as unknown as StallReport;

  const advice = 'Call watchStalls() in it, or give monitor() the option stalls';
  throw new MetricsError(
    'SHARDMETER_NOT_FOUND',
    `${target.label} does not watch stalls. ${advice}`,
  );
}

function groupLines(group: StallGroup): string[] {
  const { count, total, longest, stack } = group;
  const age = ageFigure(Math.max(0, Date.now() - group.lastStartedAt) / 1000);
  const facts = [
    `stalls ${count}`,
    `total ${durationFigure(total)}`,
    `longest ${durationFigure(longest)}`,
    group.ongoing ? 'STILL GOING ON' : `last ${age} ago`,
  ];

  // The function that is blamed is shown, however deep in a library the thread was.
  const blamed = stack.findIndex((frame) => group.function.startsWith(frame.function));
  const frames = stack.slice(0, Math.max(MOST_FRAMES, blamed + 2)).map(frameText);
  if (frames.length < stack.length) frames.push(`and ${stack.length - frames.length} more`);

  return [
    `${group.function} in ${group.threads.map(threadName).join(', ')}: ${facts.join('  ')}`,
    ...frames.map((frame) => `    ${frame}`),
  ];
}

export async function stalls(target: Target, { json }: Invocation): Promise<Printout> {
  const report = await readStalls(target);
  if (json) return { lines: jsonLines(report) };

  const lines = report.groups.flatMap((group) => ['', ...groupLines(group)]).slice(1);
  const none = `No stall over ${durationFigure(report.threshold)} so far`;
  return { lines: lines.length > 0 ? lines.map(safe) : [none] };
}
