// Numbers as people read them. `--json` has them whole.

export const MISSING = '-';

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
  const [suffix, size] = units.find(([, size]) => nanos >= size) ?? ['ns', 1];
  return `${nanos / size}${suffix}`;
}

export function ageFigure(seconds: number): string {
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);

  if (hours >= 24) return `${Math.floor(hours / 24)}d${hours % 24}h`;
  if (hours > 0) return `${hours}h${minutes % 60}m`;
  return `${minutes > 0 ? `${minutes}m` : ''}${Math.floor(seconds % 60)}s`;
}

export function bytesFigure(bytes: number): string {
  return `${Math.round(bytes / 2 ** 20)}MiB`;
}
