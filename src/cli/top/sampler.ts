// Readings of a process, each with the rates of change since the one before.

import { setTimeout } from 'node:timers/promises';
import { ServiceWindow } from '../../admin/dashboard/service/window.js';
import type { Service } from '../../admin/dashboard/wire.js';
import type { ProcessJson } from '../../admin/thread/socket/process.js';
import { runAtOnce } from '../../base/steps.js';
import { ageFigure, memoryFigure, durationFigure } from '../../formats/terminal/figures.js';
import type { Target } from '../client.js';
import { readMetrics } from '../reading.js';
import type { Series } from '../series.js';
import { readProcess } from '../targets.js';
import { threadName } from '../threads.js';

export interface Sample {
  readonly series: readonly Series[];
  /** Undefined if no requests are measured. */
  readonly service: Service | undefined;
  /** Handed on from each sample to the next. */
  readonly window: ServiceWindow;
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
  const { series, snapshot } = await readMetrics(target, registry);
  const costMillis = performance.now() - takenSeconds * 1000;

  const window = last?.window ?? new ServiceWindow();
  const service = snapshot && runAtOnce(window.add(snapshot));
  const sample = {
    series,
    service,
    window,
    facts,
    cpuPercent: undefined,
    takenSeconds,
    costMillis,
  };
  if (!last) return sample;

  const seconds = takenSeconds - last.takenSeconds;
  const cpuPercent =
    facts && last.facts && (100 * (facts.cpuSeconds - last.facts.cpuSeconds)) / seconds;
  return { ...sample, series: withRates(series, last, seconds), cpuPercent };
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
    `memory ${memoryFigure(facts.residentBytes)}`,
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
