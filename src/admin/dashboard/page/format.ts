import { impliedUnit } from '../../../names/unit.js';
import type { Estimate, Row } from '../wire.js';

export type Format = (value: number) => string;

/** From the smallest unit up. */
type Ladder = readonly (readonly [size: number, suffix: string])[];

export const MISSING = '–';

const THREE_DIGITS = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });
const IN_FULL = new Intl.NumberFormat('en', { maximumFractionDigits: 3 });

function scaled(ladder: Ladder): Format {
  return (value) => {
    if (value === 0) return '0';

    // Rounded first, or 999.9 ms would read as 1,000 ms.
    const magnitude = Number(Math.abs(value).toPrecision(3));
    const [size, suffix] = ladder.findLast(([least]) => magnitude >= least) ?? ladder[0]!;
    const amount = magnitude / size;
    if (amount < 1e-4 || amount >= 1e6) return (value / size).toExponential(2) + suffix;
    return THREE_DIGITS.format(value / size) + suffix;
  };
}

const powersOf = (factor: number, suffixes: string[]): Ladder =>
  suffixes.map((suffix, power) => [factor ** power, suffix]);

export const compact = scaled(powersOf(1000, ['', 'k', 'M', 'G', 'T']));
export const bytes = scaled(powersOf(1024, [' B', ' KiB', ' MiB', ' GiB', ' TiB']));
export const nanoseconds = scaled([
  ...powersOf(1000, [' ns', ' µs', ' ms', ' s']),
  [60e9, ' min'],
  [3600e9, ' h'],
  [86_400e9, ' d'],
]);

export const milliseconds: Format = (value) => nanoseconds(value * 1e6);
export const seconds: Format = (value) => nanoseconds(value * 1e9);
export const percent: Format = (ratio) => `${compact(ratio * 100)}%`;
export const perSecond: Format = (rate) => `${compact(rate < 1e-3 ? 0 : rate)}/s`;

export const exact: Format = (value) =>
  Math.abs(value) >= 1 && Math.abs(value) < 1e18 ? IN_FULL.format(value) : compact(value);

const BY_UNIT = new Map<string, Format>([
  ['bytes', bytes],
  ['ratio', percent],
  ['nanoseconds', nanoseconds],
  ['microseconds', (value) => nanoseconds(value * 1e3)],
  ['milliseconds', milliseconds],
  ['seconds', seconds],
]);

export function formatOf(series: Pick<Row, 'key' | 'unit'>): Format {
  return BY_UNIT.get(impliedUnit(series)) ?? compact;
}

/** A counter or a meter counts its unit. Timers and histograms count events. */
export function rateFormatOf(row: Pick<Row, 'key' | 'unit' | 'kind'>): Format {
  const format = formatOf(row);
  const countsItsUnit = ['counter', 'meter'].includes(row.kind);
  return countsItsUnit && format !== compact ? (rate) => `${format(rate)}/s` : perSecond;
}

/** For a gauge's value or a count: in its unit, or without one with every digit. */
export function totalFormatOf(row: Row): Format {
  const format = formatOf(row);
  const countsEvents = row.kind === 'histogram' || row.kind === 'timer';
  return countsEvents || format === compact ? exact : format;
}

export function orMissing(format: Format, value: number | null | undefined): string {
  return typeof value === 'number' ? format(value) : MISSING;
}

export function clockTime(epochMillis: number): string {
  return new Date(epochMillis).toLocaleTimeString('en-GB');
}

/** In whole seconds, so that a figure that counts on does not flicker. */
export function ageText(millis: number): string {
  return seconds(Math.max(1, Math.round(millis / 1000)));
}

export function estimateText(format: Format, estimate: Estimate | undefined): string {
  return estimate ? estimate.relation + format(estimate.value) : MISSING;
}

export function tagsText({ tags }: Row): string {
  return tags.map(([name, value]) => `${name}=${value}`).join('  ');
}

/** For a table that stops at a limit. */
export function cutNote(shown: number, count: number): string {
  return shown < count ? `The first ${shown} of ${exact(count)}` : '';
}
