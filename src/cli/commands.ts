// The commands that ask once and print.

import { reasonOf } from '../admin/health-reason.js';
import type { ControlJson } from '../admin/thread/socket/controls.js';
import type { ProcessJson } from '../admin/thread/socket/process.js';
import { MetricsError } from '../base/errors.js';
import { ageFigure, memoryFigure, durationFigure, MISSING } from '../formats/terminal/figures.js';
import { type Column, table } from '../formats/terminal/table.js';
import { jsonLines, safe } from '../formats/terminal/text.js';
import type { Invocation } from './arguments.js';
import { ask, isJson, type Json, type Query, type Target, unexpected } from './client.js';
import { readMetrics, readMetricsJson } from './reading.js';
import { select, snapshotColumns } from './series-table.js';
import { narrowed } from './series.js';
import { listProcesses, type LocalProcess, noProcesses } from './targets.js';
import { readThreads, threadLines, threadName } from './threads.js';

export interface Printout {
  /** Safe to print. */
  readonly lines: readonly string[];
  /** A check is unhealthy, or a limit was passed. */
  readonly failed?: boolean;
  /** For the standard error, after the lines. Safe to print. */
  readonly complaints?: readonly string[];
}

function fact(title: string, show: (facts: ProcessJson) => string): Column<LocalProcess> {
  return { title, cell: ({ facts }) => (facts ? show(facts) : MISSING), right: true };
}

const PROCESS_COLUMNS: Column<LocalProcess>[] = [
  { title: 'ID', cell: ({ id }) => id },
  { title: 'NAME', cell: ({ facts }) => facts?.name ?? '(no answer)' },
  fact('UPTIME', ({ uptimeSeconds }) => ageFigure(uptimeSeconds)),
  fact('MEMORY', ({ residentBytes }) => memoryFigure(residentBytes)),
  fact('THREADS', ({ threads }) => `${threads.length}`),
  fact('NODE', ({ node }) => node),
];

const CHECK_COLUMNS: Column<[name: string, result: Json]>[] = [
  { title: 'CHECK', cell: ([name]) => name },
  { title: 'STATE', cell: ([, { healthy }]) => (healthy ? 'healthy' : 'UNHEALTHY') },
  {
    title: 'TOOK',
    cell: ([, { duration }]) => (duration ? durationFigure(duration as number) : '<1ms'),
    right: true,
  },
  { title: 'MESSAGE', cell: ([, result]) => reasonOf(result) ?? '' },
];

const CONTROL_COLUMNS: Column<ControlJson>[] = [
  { title: 'CONTROL', cell: ({ name }) => name },
  { title: 'VALUE', cell: ({ value }) => value ?? '?' },
  { title: 'THREAD', cell: ({ threadId }) => threadName(threadId) },
  { title: 'DESCRIPTION', cell: ({ error, description }) => error ?? description },
];

export async function list({ json, timeoutMillis }: Invocation): Promise<Printout> {
  const processes = await listProcesses(timeoutMillis);
  if (json) return { lines: jsonLines(processes.map(({ id, facts }) => ({ id, ...facts }))) };
  if (processes.length > 0) return { lines: table(PROCESS_COLUMNS, processes) };

  console.error(safe(noProcesses()));
  return { lines: [] };
}

export async function snapshot(target: Target, invocation: Invocation): Promise<Printout> {
  const { json, registry, filter } = invocation;
  if (json) return { lines: jsonLines(narrowed(await readMetricsJson(target, registry), filter)) };

  const { series } = await readMetrics(target, registry);
  return { lines: table(snapshotColumns(), select(series, invocation)) };
}

export async function health(target: Target, { json }: Invocation): Promise<Printout> {
  const results = await ask(target, '/healthcheck', { statuses: [200, 500, 501] });
  const checks = Object.entries(results) as [string, Json][];

  if (!checks.every(([, result]) => isJson(result) && typeof result.healthy === 'boolean')) {
    throw unexpected(target, '/healthcheck');
  }
  if (checks.length === 0) {
    throw new MetricsError('SHARDMETER_NOT_FOUND', `${target.label} has no health checks`);
  }

  const lines = json ? jsonLines(results) : table(CHECK_COLUMNS, checks);
  return { lines, failed: checks.some(([, { healthy }]) => !healthy) };
}

export async function threads(target: Target, { json }: Invocation): Promise<Printout> {
  const states = await readThreads(target);
  return { lines: json ? jsonLines(states) : threadLines(states) };
}

async function askControls(target: Target, path: string, query: Query): Promise<ControlJson[]> {
  return (await ask(target, path, query)).controls as ControlJson[];
}

/** One control's value stands alone, for a script to take. */
export async function get(target: Target, { json, operands }: Invocation): Promise<Printout> {
  const [, name] = operands;
  const controls = await askControls(target, '/controls', { parameters: { name } });

  if (name === undefined) {
    return { lines: json ? jsonLines(controls) : table(CONTROL_COLUMNS, controls) };
  }
  return { lines: json ? jsonLines(controls[0]) : [safe(controls[0]!.value!)] };
}

export async function set(target: Target, { json, operands }: Invocation): Promise<Printout> {
  const [, name, value] = operands;
  const query = { method: 'POST', parameters: { name, value } } as const;
  const control = (await askControls(target, '/controls/set', query))[0]!;

  const change = `${control.name}: ${control.previous} -> ${control.value}`;
  return { lines: json ? jsonLines(control) : [safe(change)] };
}
