// Users' strings and values where people read them. None can start a line or steer a terminal.

import { NANOS_PER_MILLI, nanosIn } from '../../base/units.js';

const UNIT_MILLIS = Object.entries({
  d: 'days',
  h: 'hours',
  m: 'minutes',
  s: 'seconds',
} as const).map(([suffix, unit]) => [suffix, nanosIn(unit) / NANOS_PER_MILLI] as const);

const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}]/gu;

export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A gauge's value, which is a number or came through JSON. */
export function valueText(value: unknown): string {
  return typeof value === 'object' ? JSON.stringify(value) : `${value as number}`;
}

/** With this many decimals. A value too small for them gets as many significant digits. */
export function decimal(value: number, decimals: number): string {
  const small = value !== 0 && Math.abs(value) < 10 ** -(decimals / 2 + 1);
  return small ? value.toPrecision(decimals) : value.toFixed(decimals);
}

/** In the largest unit that leaves a whole number, and as a duration option takes it. */
export function durationText(millis: number): string {
  const [suffix, size] = UNIT_MILLIS.find(([, size]) => millis % size === 0) ?? ['ms', 1];
  return `${millis / size}${suffix}`;
}
