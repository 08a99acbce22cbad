// The command line, read and checked before any process is asked.

import { parseArgs } from 'node:util';
import { checkChoice } from '../base/checks.js';
import { invalidOption, MetricsError, quote } from '../base/errors.js';
import { durationNanos, NANOS_PER_MILLI } from '../base/units.js';
import { LIVE_COLUMNS, type Selection, SNAPSHOT_COLUMNS } from './series-table.js';

const OPTIONS = {
  filter: { type: 'string', short: 'f' },
  sort: { type: 'string', short: 's' },
  reverse: { type: 'boolean', short: 'r' },
  registry: { type: 'string' },
  interval: { type: 'string', short: 'i' },
  count: { type: 'string', short: 'n' },
  json: { type: 'boolean' },
  timeout: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

const SELECTING = ['filter', 'sort', 'reverse', 'registry'];

/** An operand in brackets may be left out. Every command also takes `--timeout`. */
const SYNTAX = {
  list: { operands: [], options: ['json'] },
  top: { operands: ['[process]'], options: [...SELECTING, 'interval', 'count'] },
  snapshot: { operands: ['[process]'], options: [...SELECTING, 'json'] },
  health: { operands: ['[process]'], options: ['json'] },
  threads: { operands: ['[process]'], options: ['json'] },
  get: { operands: ['[process]', '[control]'], options: ['json'] },
  set: { operands: ['<process>', '<control>', '<value>'], options: ['json'] },
} satisfies Record<string, { operands: string[]; options: string[] }>;

type CommandName = keyof typeof SYNTAX;

export interface Invocation extends Selection {
  readonly command: CommandName;
  readonly operands: readonly string[];
  readonly registry: string | undefined;
  readonly intervalMillis: number;
  readonly count: number;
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

export function readArguments(args: string[]): Invocation | 'help' | 'version' {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const [typed = 'list', ...operands] = positionals;
  if (values.help || typed === 'help') return 'help';
  if (values.version) return 'version';

  const command = checkSyntax(typed, operands, Object.keys(values));
  const keys = (command === 'top' ? LIVE_COLUMNS : SNAPSHOT_COLUMNS).map(({ key }) => key);
  const { sort = command === 'top' ? 'rate' : 'name', reverse = false, json = false } = values;
  if (json && (values.sort !== undefined || reverse)) {
    throw usageError('--sort and --reverse order a table, and do not go with --json');
  }

  return {
    command,
    operands,
    filter: values.filter ?? '',
    sort: checkChoice('--sort', sort.toLowerCase() as Selection['sort'], keys),
    reverse,
    registry: values.registry,
    intervalMillis: millisOf('--interval', values.interval ?? '1s'),
    count: countOf(values.count),
    json,
    timeoutMillis: millisOf('--timeout', values.timeout ?? '30s'),
  };
}
