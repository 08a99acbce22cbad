// The kinds of value, each read as people write it. In a file any of them may come as a string.

import { invalidOption } from '../base/errors.js';
import {
  decimalProduct,
  NANOS_PER_MILLI,
  nanosIn,
  TIME_UNITS,
  type TimeUnit,
} from '../base/units.js';
import type { Reader, Readers, Setting } from './setting.js';
import { findWord, suggest } from './spelling.js';

/**
 * What a key of a type of your own holds. A duration arrives as milliseconds, a list as strings, and
 * an array names the choices. No error shows a secret.
 */
export type ValueKind =
  'text' | 'secret' | 'number' | 'boolean' | 'duration' | 'list' | 'tags' | readonly string[];

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?/i;

const TRUE_WORDS = ['true', 'yes', 'on', '1'];
const FALSE_WORDS = ['false', 'no', 'off', '0'];

const SHORT_UNITS: Record<TimeUnit, readonly string[]> = {
  nanoseconds: ['ns', 'nanos'],
  microseconds: ['us', 'µs', 'μs', 'micros'],
  milliseconds: ['ms', 'msec', 'millis'],
  seconds: ['s', 'sec', 'secs'],
  minutes: ['m', 'min', 'mins'],
  hours: ['h', 'hr', 'hrs'],
  days: ['d'],
};

export function text(setting: Setting): string {
  return setting.freeText().trim();
}

/** Kept to the letter, with any spaces round it. */
export function secret(setting: Setting): string {
  const value = setting.freeText();
  setting.origin.keepSecret(value);
  return value;
}

export function number(setting: Setting): number {
  const written = setting.text('a number').trim();
  if (DECIMAL.exec(written)?.[0] === written && Number.isFinite(+written)) return +written;
  throw setting.mustBe('a number');
}

export function integer(least: number, most: number): Reader<number> {
  return (setting) => {
    const value = number(setting);
    if (Number.isInteger(value) && value >= least && value <= most) return value;

    const nearest = Math.min(most, Math.max(least, Math.round(value)));
    throw setting.mustBe(`a whole number from ${least} to ${most}`, `The nearest is ${nearest}`);
  };
}

export function boolean(setting: Setting): boolean {
  const word = setting.text('true or false').trim().toLowerCase();
  if (TRUE_WORDS.includes(word) || FALSE_WORDS.includes(word)) return TRUE_WORDS.includes(word);
  throw setting.mustBe('true or false');
}

export function choice<T extends string>(words: readonly T[]): Reader<T> {
  return (setting) => {
    const written = setting.text(`one of ${words.join(', ')}`);
    const word = findWord(written, words);
    if (word !== undefined) return word;
    throw setting.error(`cannot be ${setting.shown}. ${suggest(written, words)}`);
  };
}

function unitNamed(written: string): TimeUnit | undefined {
  const word = written.trim().toLowerCase();
  return TIME_UNITS.find((unit) => [unit, unit.slice(0, -1), ...SHORT_UNITS[unit]].includes(word));
}

export function timeUnit(setting: Setting): TimeUnit {
  return unitNamed(setting.text('a unit of time')) ?? choice(TIME_UNITS)(setting);
}

/** In milliseconds, as a bare number is. */
export function duration(setting: Setting): number {
  const expected = 'a duration above 0, such as 500ms, 30s or 1m';
  const written = setting.text(expected).trim();
  const amount = DECIMAL.exec(written)?.[0] ?? '';
  const word = written.slice(amount.length).trim() || 'ms';

  const unit = unitNamed(word);
  const millis = unit ? decimalProduct(+amount, nanosIn(unit) / NANOS_PER_MILLI) : NaN;
  if (millis > 0 && millis < Infinity) return millis;

  const misspelt = amount !== '' && !unit && /^\p{L}+$/u.test(word);
  throw setting.mustBe(expected, misspelt ? suggest(word, TIME_UNITS) : undefined);
}

export function listOf<T>(read: Reader<T>): Reader<T[]> {
  return (setting) => setting.items().flatMap((item) => (item.isEmpty ? [] : [read(item)]));
}

/** Nested keys are joined with dots, since `tags.service.name` in a .properties file is one tag. */
function tagPairs(setting: Setting, read = text): [string, string][] {
  return setting.entries().flatMap(([name, value]): [string, string][] => {
    if (value.isMap) return tagPairs(value, read).map(([rest, tag]) => [`${name}.${rest}`, tag]);
    return value.isEmpty ? [] : [[name, read(value)]];
  });
}

export function tags(setting: Setting): Record<string, string> {
  return Object.fromEntries(tagPairs(setting));
}

/** A map whose values no error shows. */
export function secrets(setting: Setting): Record<string, string> {
  return Object.fromEntries(tagPairs(setting, secret));
}

const BY_KIND: Readers = { text, secret, number, boolean, duration, list: listOf(text), tags };

export function readersFor(
  owner: string,
  kinds: Readonly<Record<string, ValueKind>> = {},
): Readers {
  const readers = Object.entries(kinds).map(([key, kind]): [string, Reader] => {
    if (Array.isArray(kind) && kind.length > 0) return [key, choice(kind.map(String))];
    if (typeof kind === 'string' && Object.hasOwn(BY_KIND, kind)) return [key, BY_KIND[kind]!];

    const expected = `an array of choices or one of ${Object.keys(BY_KIND).join(', ')}`;
    throw invalidOption(`${owner}.keys.${key}`, expected, kind);
  });
  return Object.fromEntries(readers);
}
