import { invalidOption, MetricsError } from './errors.js';

export type TimeUnit =
  'nanoseconds' | 'microseconds' | 'milliseconds' | 'seconds' | 'minutes' | 'hours' | 'days';

export type ShortTimeUnit = 'ns' | 'us' | 'ms' | 's' | 'm' | 'h' | 'd';

/** Milliseconds, or a number and one of `ns`, `us`, `ms`, `s`, `m`, `h` and `d`, such as `'30s'`. */
export type Duration = number | string;

export const NANOS_PER_MILLI = 1e6;
export const NANOS_PER_SECOND = 1e9;
export const MILLIS_PER_SECOND = 1e3;

/** Node's timers reach a little further, and past that they fire at once. */
export const LONGEST_DELAY_DAYS = 24;

const UNIT_BY_SUFFIX = new Map<string, TimeUnit>([
  ['ns', 'nanoseconds'],
  ['us', 'microseconds'],
  ['ms', 'milliseconds'],
  ['s', 'seconds'],
  ['m', 'minutes'],
  ['h', 'hours'],
  ['d', 'days'],
]);

export const TIME_UNITS: readonly TimeUnit[] = [...UNIT_BY_SUFFIX.values()];

/** NaN for anything that is not a unit. A switch, which V8 folds away when the unit is a literal. */
export function nanosIn(unit: TimeUnit | ShortTimeUnit): number {
  switch (unit) {
    case 'nanoseconds':
    case 'ns':
      return 1;
    case 'microseconds':
    case 'us':
      return 1e3;
    case 'milliseconds':
    case 'ms':
      return NANOS_PER_MILLI;
    case 'seconds':
    case 's':
      return NANOS_PER_SECOND;
    case 'minutes':
    case 'm':
      return 60e9;
    case 'hours':
    case 'h':
      return 3600e9;
    case 'days':
    case 'd':
      return 86_400e9;
    default:
      return NaN;
  }
}

/** Returns the unit's full name. */
export function checkUnit(what: string, unit: TimeUnit | ShortTimeUnit): TimeUnit {
  const named = UNIT_BY_SUFFIX.get(unit) ?? TIME_UNITS.find((name) => name === unit);
  if (named) return named;
  throw invalidOption(what, `one of ${TIME_UNITS.join(', ')}`, unit);
}

/** A product without the error of binary fractions: 0.0003 × 1e9 is 300000, not a little less. */
export function decimalProduct(value: number, factor: number): number {
  return Number((value * factor).toPrecision(15));
}

function nanosInText(text: string): number {
  const [, amount, suffix] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
  const unit = UNIT_BY_SUFFIX.get(suffix || 'ms');
  return unit ? decimalProduct(Number(amount), nanosIn(unit)) : NaN;
}

/** A finite duration above zero, in nanoseconds. */
export function durationNanos(what: string, duration: Duration): number {
  let nanos = NaN;
  if (typeof duration === 'number') nanos = decimalProduct(duration, NANOS_PER_MILLI);
  if (typeof duration === 'string') nanos = nanosInText(duration);

  if (nanos > 0 && nanos < Infinity) return nanos;
  throw invalidOption(
    what,
    "milliseconds above 0 or a string such as '500ms', '30s' or '1m'",
    duration,
  );
}

/** A duration that a timer can wait for, in milliseconds. */
export function delayMillis(what: string, duration: Duration): number {
  const nanos = durationNanos(what, duration);
  if (nanos <= LONGEST_DELAY_DAYS * nanosIn('days')) return nanos / NANOS_PER_MILLI;
  throw invalidOption(what, `at most ${LONGEST_DELAY_DAYS} days`, duration);
}

/** Dropwizard's `start(1, MINUTES)` would otherwise pass for one millisecond. */
export function refuseUnit(method: string, unit: unknown): void {
  if (typeof unit !== 'string') return;
  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    `${method} takes one duration, such as '1m', and no unit after it`,
  );
}
