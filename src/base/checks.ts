// Checks of what users pass at creation. Each returns the value or throws an error that names it.

import { invalidOption, MetricsError, quote } from './errors.js';

const LONGEST_MATCH = 256;
const URL_PATH = /^(\/(?!\.\.?(\/|$))[\w.~-]+)+$/;

export function checkInteger(what: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw invalidOption(what, `a whole number from ${least} to ${most}`, value);
}

export function checkFunction<F>(what: string, value: F): F {
  if (typeof value === 'function') return value;
  throw invalidOption(what, 'a function', value);
}

export function checkBoolean(what: string, value: boolean): boolean {
  if (typeof value === 'boolean') return value;
  throw invalidOption(what, 'true or false', value);
}

export function checkText(what: string, value: string, longest: number): string {
  if (typeof value === 'string' && value.length <= longest) return value;
  throw invalidOption(what, `a string of at most ${longest} characters`, value);
}

export function checkPattern(what: string, text: string, pattern: RegExp, like: string): string {
  if (typeof text === 'string' && text.length <= LONGEST_MATCH && pattern.test(text)) return text;
  throw invalidOption(what, like, text);
}

export function checkPath(what: string, path: string): string {
  return checkPattern(
    what,
    path,
    URL_PATH,
    "a path such as '/a/b', of letters, digits and . _ ~ -",
  );
}

export function checkChoice<T extends string>(what: string, value: T, choices: readonly T[]): T {
  if (choices.includes(value)) return value;
  throw invalidOption(what, `one of ${choices.join(', ')}`, value);
}

export function hasMethods(value: unknown, ...names: string[]): boolean {
  const object = value as Record<string, unknown> | null | undefined;
  return names.every((name) => typeof object?.[name] === 'function');
}

/** What was passed in place of options, or undefined if it may be options. */
function describeNonOptions(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null) return quote(value);
  if (Array.isArray(value)) return 'an array';
  return hasMethods(value, 'snapshot') ? 'a registry' : undefined;
}

/** Refuses an unknown key, which would otherwise be a setting that silently does nothing. */
export function checkOptions<T extends object>(
  owner: string,
  options: T,
  known: readonly string[],
): T {
  const mistake = describeNonOptions(options);
  if (mistake !== undefined) {
    throw new MetricsError(
      'SHARDMETER_INVALID_OPTION',
      `The options of ${owner} must be an object, not ${mistake}. The keys are ${known.join(', ')}`,
    );
  }

  for (const [key, value] of Object.entries(options)) {
    if (value === undefined || known.includes(key)) continue;
    throw new MetricsError(
      'SHARDMETER_INVALID_OPTION',
      `${quote(key)} is not an option of ${owner}, which takes ${known.join(', ')}`,
    );
  }
  return options;
}
