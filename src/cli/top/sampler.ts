// Readings of a process, each with the rates of change since the one before.

import { setTimeout } from 'node:timers/promises';
import type { ProcessJson } from '../../admin/thread/socket/process.js';
import { ageFigure, bytesFigure, durationFigure } from '../../formats/terminal/figures.js';
import type { Target } from '../client.js';
import { readMetrics, type Series, seriesOf } from '../series.js';
import { readProcess } from '../targets.js';
import { threadName } from '../threads.js';

export interface Sample {
  readonly series: readonly Series[];
  /** An admin server does not tell these. */
  readonly facts: ProcessJson | undefined;
  /** Of one core. */
  readonly cpuPercent: number | undefined;
  readonly takenSeconds: number;
  /** How long the metrics took to come. */
  readonly costMillis: number;
}

/** As for a stall check. */
const STALL_MILLIS = 1000;

function withRates(series: Series[], last: Sample, seconds: number): Series[] {
  const earlier = new Map(last.series.map((one) => [one.name, one]));

  return series.map((one) => {
    const { name, kind, value } = one;
    const before = earlier.get(name);
    if (kind === 'gauge' || value === undefined || before?.kind !== kind) return one;

    // Only a counter can fall. Any other kind has been made anew, or its process has.
    const change = value - (before.value ?? NaN);
    const isSound = kind === 'counter' ? !Number.isNaN(change) : change >= 0;
    return isSound ? { ...one, rate: change / seconds } : one;
  });
}

export async function takeSample(
  target: Target,
  registry: string | undefined,
  last?: Sample,
): Promise<Sample> {
  const facts = target.socketPath ? await readProcess(target) : undefined;

  // A server takes its snapshot first and renders it after, so the time of asking is the nearest.
  const takenSeconds = performance.now() / 1000;
  const series = seriesOf(await readMetrics(target, registry));
  const timing = { takenSeconds, costMillis: performance.now() - takenSeconds * 1000 };
  if (!last) return { series, facts, cpuPercent: undefined, ...timing };

  const seconds = takenSeconds - last.takenSeconds;
  const cpuPercent =
    facts && last.facts && (100 * (facts.cpuSeconds - last.facts.cpuSeconds)) / seconds;
  return { series: withRates(series, last, seconds), facts, cpuPercent, ...timing };
}

/** At least as long as the last reading took, so that watching a large registry takes no whole core. */
export function rest({ costMillis }: Sample, intervalMillis: number): Promise<void> {
  return setTimeout(Math.max(intervalMillis, costMillis));
}

export function headline({ facts, cpuPercent }: Sample, { label }: Target): string {
  if (!facts) return label;

  return [
    facts.name,
    `pid ${facts.pid}`,
    `up ${ageFigure(facts.uptimeSeconds)}`,
    `cpu ${cpuPercent === undefined ? '-' : `${Math.round(cpuPercent)}%`}`,
    `memory ${bytesFigure(facts.residentBytes)}`,
    `threads ${facts.threads.length}`,
  ].join('  ');
}

/** Empty while every event loop turns. */
export function stallNotice({ facts }: Sample): string {
  const stalls = (facts?.threads ?? [])
    .filter(({ stalledMillis }) => stalledMillis >= STALL_MILLIS)
    .map(
      ({ threadId, stalledMillis }) => `${threadName(threadId)} ${durationFigure(stalledMillis)}`,
    );
  return stalls.length > 0 ? `Event loop not turning: ${stalls.join(', ')}` : '';
}
