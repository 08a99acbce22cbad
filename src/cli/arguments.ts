// The command line, read and checked before any process is asked.

import { parseArgs } from 'node:util';
import { ROUTE_ORDERS, type RouteSelection } from '../admin/dashboard/service/traffic.js';
import type { Selection } from '../admin/top/series.js';
import { checkChoice } from '../base/checks.js';
import { invalidOption, MetricsError, quote } from '../base/errors.js';
import { durationNanos, NANOS_PER_MILLI } from '../base/units.js';
import { CONVENTIONS, type Names } from '../monitor/conventions.js';
import { PROFILE_OPTIONS, type ProfileOptions, readProfileOptions } from './profile/options.js';
import { type Limit, readLimit } from './report/limits.js';
import { PIPE_COLUMNS } from './series-table.js';

const OPTIONS = {
  filter: { type: 'string', short: 'f' },
  sort: { type: 'string', short: 's' },
  reverse: { type: 'boolean', short: 'r' },
  registry: { type: 'string' },
  interval: { type: 'string', short: 'i' },
  count: { type: 'string', short: 'n' },
  routes: { type: 'boolean' },
  'fail-above': { type: 'string', multiple: true },
  names: { type: 'string' },
  ...PROFILE_OPTIONS,
  undo: { type: 'boolean' },
  json: { type: 'boolean' },
  timeout: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

const NAMES = Object.keys(CONVENTIONS) as Names[];

const SELECTING = ['filter', 'sort', 'reverse', 'registry'];

/** An operand in brackets may be left out. Every command also takes `--timeout`. */
const SYNTAX = {
  list: { operands: [], options: ['json'] },
  top: { operands: ['[process]'], options: [...SELECTING, 'interval', 'count', 'routes'] },
  snapshot: { operands: ['[process]'], options: [...SELECTING, 'json'] },
  health: { operands: ['[process]'], options: ['json'] },
  threads: { operands: ['[process]'], options: ['json'] },
  stalls: { operands: ['[process]'], options: ['json'] },
  profile: { operands: ['[process]'], options: [...Object.keys(PROFILE_OPTIONS), 'json'] },
  get: { operands: ['[process]', '[control]'], options: ['json'] },
  set: { operands: ['<process>', '<control>', '<value>'], options: ['json'] },
  report: { operands: ['<file>', '[file]'], options: ['filter', 'fail-above', 'json'] },
  grafana: { operands: [], options: ['names'] },
  alerts: { operands: [], options: ['names'] },
  alias: { operands: [], options: ['undo'] },
} satisfies Record<string, { operands: string[]; options: string[] }>;

type CommandName = keyof typeof SYNTAX;

export interface Invocation extends Selection, RouteSelection {
  readonly command: CommandName;
  readonly operands: readonly string[];
  readonly registry: string | undefined;
  readonly intervalMillis: number;
  readonly count: number;
  /** Which table `top` was asked for, if for one. */
  readonly table: 'routes' | 'series' | undefined;
  readonly limits: readonly Limit[];
  readonly names: Names;
  readonly profile: ProfileOptions;
  readonly undo: boolean;
  readonly json: boolean;
  readonly timeoutMillis: number;
}

const SHORTEST_MILLIS = 100;
const LONGEST_MILLIS = 3_600_000;

export function usageError(problem: string): MetricsError {
  return new MetricsError('SHARDMETER_INVALID_OPTION', problem);
}

function millisOf(option: string, text: string): number {
  const millis = Math.round(durationNanos(option, text) / NANOS_PER_MILLI);
  if (millis >= SHORTEST_MILLIS && millis <= LONGEST_MILLIS) return millis;
  throw invalidOption(option, 'from 100ms to 1h, with its unit', text);
}

function countOf(text: string | undefined): number {
  if (text === undefined) return Infinity;
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw invalidOption('--count', 'a whole number above 0', text);
}

function checkSyntax(command: string, operands: string[], given: string[]): CommandName {
  if (!Object.hasOwn(SYNTAX, command)) {
    const typed = command.includes('://') ? 'A URL' : quote(command);
    throw usageError(`${typed} is not a command. They are ${Object.keys(SYNTAX).join(', ')}`);
  }
  const syntax: { operands: string[]; options: string[] } = SYNTAX[command as CommandName];

  const stray = given.find((option) => option !== 'timeout' && !syntax.options.includes(option));
  if (stray) throw usageError(`--${stray} is not an option of ${command}`);

  const required = syntax.operands.filter((operand) => operand.startsWith('<'));
  if (operands.length < required.length || operands.length > syntax.operands.length) {
    throw usageError(`Usage: shardmeter ${[command, ...syntax.operands].join(' ')}`);
  }
  return command as CommandName;
}

type Order = Pick<Invocation, 'sort' | 'routeOrder' | 'table'>;

const SERIES_KEYS = PIPE_COLUMNS.map(({ key }) => key);

function snapshotOrder(typed = 'name'): Order {
  const keys = SERIES_KEYS.filter((key) => key !== 'rate');
  const sort = checkChoice('--sort', typed.toLowerCase() as Selection['sort'], keys);
  return { sort, routeOrder: 'rate', table: 'series' };
}

/** A filter, or a column that only one table has, chooses that table. */
function topOrder(given: { sort?: string; filter?: string; routes?: boolean }): Order {
  const keys = new Set<string>([...(given.routes ? [] : SERIES_KEYS), ...ROUTE_ORDERS, 'latency']);
  const key = checkChoice('--sort', (given.sort ?? 'rate').toLowerCase(), [...keys]);

  const sort = SERIES_KEYS.find((one) => one === key);
  const routeOrder = key === 'latency' ? 'p99' : ROUTE_ORDERS.find((one) => one === key);

  let table: Order['table'];
  if (given.routes || !sort) table = 'routes';
  else if (given.filter !== undefined || !routeOrder) table = 'series';
  return { sort: sort ?? 'rate', routeOrder: routeOrder ?? 'rate', table };
}

export function readArguments(args: string[]): Invocation | 'help' | 'version' {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const [typed = 'list', ...operands] = positionals;
  if (values.help || typed === 'help') return 'help';
  if (values.version) return 'version';

  const command = checkSyntax(typed, operands, Object.keys(values));
  const { reverse = false, json = false } = values;
  if (json && (values.sort !== undefined || reverse)) {
    throw usageError('--sort and --reverse order a table, and do not go with --json');
  }

  return {
    command,
    operands,
    filter: values.filter ?? '',
    ...(command === 'top' ? topOrder(values) : snapshotOrder(values.sort)),
    reverse,
    registry: values.registry,
    intervalMillis: millisOf('--interval', values.interval ?? '1s'),
    count: countOf(values.count),
    limits: (values['fail-above'] ?? []).flatMap((text) => text.split(',')).map(readLimit),
    names: checkChoice('--names', (values.names ?? 'shardmeter') as Names, NAMES),
    profile: readProfileOptions(values),
    undo: values.undo ?? false,
    json,
    timeoutMillis: millisOf('--timeout', values.timeout ?? '30s'),
  };
}
