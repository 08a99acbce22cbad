// Numbers as people read them. `--json` has them whole.

import { impliedUnit } from '../../names/unit.js';

export type Format = (value: number | undefined) => string;

export const MISSING = '-';

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

/** A whole number is exact. A fraction gets two decimals, or three digits if it is small. */
export function figure(value: number | undefined): string {
  if (value === undefined) return MISSING;
  if (Number.isInteger(value)) return `${value}`;
  return Math.abs(value) < 1 ? `${Number(value.toPrecision(3))}` : value.toFixed(2);
}

/** A moving average never quite reaches zero, so it gets no more digits as it falls. */
export function rateFigure(perSecond: number | undefined): string {
  return perSecond === undefined ? MISSING : perSecond.toFixed(Math.abs(perSecond) < 100 ? 2 : 0);
}

export function durationFigure(millis: number | undefined): string {
  if (millis === undefined) return MISSING;

  const nanos = Number((millis * 1e6).toPrecision(3));
  const units = Object.entries({ s: 1e9, ms: 1e6, us: 1e3 });
  const [suffix, size] = units.find(([, size]) => Math.abs(nanos) >= size) ?? ['ns', 1];
  return `${nanos / size}${suffix}`;
}

export function ageFigure(seconds: number): string {
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);

  if (hours >= 24) return `${Math.floor(hours / 24)}d${hours % 24}h`;
  if (hours > 0) return `${hours}h${minutes % 60}m`;
  return `${minutes > 0 ? `${minutes}m` : ''}${Math.floor(seconds % 60)}s`;
}

/** A process's memory, always in one unit, so that a column of them can be compared. */
export function memoryFigure(bytes: number): string {
  return `${Math.round(bytes / 2 ** 20)}MiB`;
}

export function bytesFigure(bytes: number | undefined): string {
  if (bytes === undefined || !Number.isFinite(bytes)) return figure(bytes);

  const reached = BYTE_UNITS.findLastIndex((_, power) => Math.abs(bytes) >= 1024 ** power);
  const power = Math.max(0, reached);
  const amount = bytes / 1024 ** power;
  const shown = Math.abs(amount) < 100 ? Number(amount.toPrecision(3)) : Math.round(amount);
  return `${shown}${BYTE_UNITS[power]!}`;
}

/** A share of 1. One that is small keeps two digits, so that it never reads as none. */
export function percentFigure(share: number | undefined): string {
  if (share === undefined) return MISSING;

  const percent = share * 100;
  return `${Number(Math.abs(percent) < 1 ? percent.toPrecision(2) : percent.toFixed(1))}%`;
}

function durationIn(millisInUnit: number): Format {
  return (value) => durationFigure(value && value * millisInUnit);
}

const BY_UNIT = new Map<string, Format>([
  ['bytes', bytesFigure],
  ['nanoseconds', durationIn(1e-6)],
  ['microseconds', durationIn(1e-3)],
  ['milliseconds', durationIn(1)],
  ['seconds', durationIn(1e3)],
]);

export function formatOf(series: { key: string; unit?: string | null }): Format {
  return BY_UNIT.get(impliedUnit(series)) ?? figure;
}
