// The one table of what can be reported about a metric, in order, and in what unit.

import { checkChoice } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import {
  decimalProduct,
  NANOS_PER_SECOND,
  nanosIn,
  TIME_UNITS,
  type TimeUnit,
} from '../base/units.js';
import type { MetricKind } from '../engine/definition.js';
import type { Rates } from '../engine/merge.js';
import type { Snapshot } from '../metrics/snapshots/snapshot.js';
import type { Columns } from '../snapshot/columns.js';

/** Such as `p50` and `p999`. */
export type PercentileCode = `p${number}`;

interface CountAttribute {
  readonly group: 'count';
  readonly code: 'count';
  readonly label: string;
}

interface DistributionAttribute {
  readonly group: 'distribution';
  readonly code: 'max' | 'mean' | 'min' | 'stddev' | PercentileCode;
  readonly label: string;
  read(snapshot: Snapshot): number;
}

interface RateAttribute {
  readonly group: 'rate';
  readonly code: `${keyof Rates}_rate`;
  readonly label: string;
  readonly rate: keyof Rates;
}

/** `code` names it in machine formats, and `label` for people. */
export type Attribute = CountAttribute | DistributionAttribute | RateAttribute;

type Code = DistributionAttribute['code'];

function statistic(code: Code, read: (snapshot: Snapshot) => number): DistributionAttribute {
  return { group: 'distribution', code, label: code, read };
}

/** A code then has no more characters than `mean_rate`, for which names leave room. */
const PERCENTILE_DECIMALS = 6;
const MOST_PERCENTILES = 16;

/** Dropwizard's. */
export const QUANTILES: readonly number[] = [0.5, 0.75, 0.95, 0.98, 0.99, 0.999];

function checkPercentile(quantile: number): number {
  // 99.9 / 100 is not quite 0.999.
  const rounded = typeof quantile === 'number' ? +quantile.toFixed(PERCENTILE_DECIMALS) : NaN;
  if (rounded > 0 && rounded < 1 && Math.abs(rounded - quantile) < 1e-12) return rounded;

  const expected = `a fraction between 0 and 1 with at most ${PERCENTILE_DECIMALS} decimals`;
  throw invalidOption('Each of percentiles', `${expected}, such as 0.99 for p99`, quantile);
}

/** Returns them in rising order, each once. */
export function checkPercentiles(quantiles: readonly number[]): number[] {
  if (!Array.isArray(quantiles) || quantiles.length > MOST_PERCENTILES) {
    const expected = `a list of at most ${MOST_PERCENTILES} fractions, such as [0.5, 0.999]`;
    throw invalidOption('percentiles', expected, quantiles);
  }
  return [...new Set(Array.from(quantiles as number[], checkPercentile))].sort((a, b) => a - b);
}

/** The digits after the point, at least two: 0.05 is `p05`, 0.5 is `p50` and 0.999 is `p999`. */
export function percentileCode(quantile: number): PercentileCode {
  return `p${String(quantile).slice('0.'.length).padEnd(2, '0')}` as PercentileCode;
}

function percentile(quantile: number): DistributionAttribute {
  const label = quantile === 0.5 ? 'median' : `${decimalProduct(quantile, 100)}%`;
  const read = (snapshot: Snapshot): number => snapshot.getValue(quantile);
  return { ...statistic(percentileCode(quantile), read), label };
}

function rate(name: keyof Rates, label: string): RateAttribute {
  return { group: 'rate', code: `${name}_rate`, label, rate: name };
}

export function attributesWith(quantiles: readonly number[]): Attribute[] {
  return [
    { group: 'count', code: 'count', label: 'count' },
    statistic('max', (snapshot) => snapshot.getMax()),
    statistic('mean', (snapshot) => snapshot.getMean()),
    statistic('min', (snapshot) => snapshot.getMin()),
    statistic('stddev', (snapshot) => snapshot.getStdDev()),
    ...quantiles.map(percentile),
    rate('mean', 'mean rate'),
    rate('m1', '1-minute rate'),
    rate('m5', '5-minute rate'),
    rate('m15', '15-minute rate'),
  ];
}

export const ATTRIBUTES: readonly Attribute[] = attributesWith(QUANTILES);

/** The code of one of Dropwizard's attributes, as reporters and the JSON format write it. */
export type MetricAttribute =
  Exclude<Attribute['code'], PercentileCode> | `p${50 | 75 | 95 | 98 | 99 | 999}`;

/**
 * The codes by name.
 *
 * @example
 * MetricAttribute.M1_RATE; // 'm1_rate'
 */
export const MetricAttribute = Object.freeze(
  Object.fromEntries(ATTRIBUTES.map(({ code }) => [code.toUpperCase(), code])),
) as { readonly [Code in MetricAttribute as Uppercase<Code>]: Code };

/** A gauge has a value and no attributes. */
const GROUPS: Record<MetricKind, readonly Attribute['group'][]> = {
  gauge: [],
  counter: ['count'],
  histogram: ['count', 'distribution'],
  meter: ['count', 'rate'],
  timer: ['count', 'distribution', 'rate'],
};

export function attributesOf(kind: MetricKind, all = ATTRIBUTES): Attribute[] {
  return all.filter(({ group }) => GROUPS[kind].includes(group));
}

export interface UnitOptions {
  /** Rates are events in this much time. `'seconds'` by default. */
  readonly rateUnit?: TimeUnit;
  /** For timers. `'milliseconds'` by default. */
  readonly durationUnit?: TimeUnit;
}

/** Reads attributes in the units that an output was asked for. */
export class Units {
  readonly durationUnit: TimeUnit;

  readonly #period: string;
  readonly #secondsInPeriod: number;
  readonly #nanosInDuration: number;

  constructor({ rateUnit = 'seconds', durationUnit = 'milliseconds' }: UnitOptions) {
    this.durationUnit = checkChoice('durationUnit', durationUnit, TIME_UNITS);
    this.#period = checkChoice('rateUnit', rateUnit, TIME_UNITS).slice(0, -1);
    this.#secondsInPeriod = nanosIn(rateUnit) / NANOS_PER_SECOND;
    this.#nanosInDuration = nanosIn(durationUnit);
  }

  /** Such as `calls/second`. */
  rateUnit(kind: MetricKind): string {
    return `${kind === 'timer' ? 'calls' : 'events'}/${this.#period}`;
  }

  /** A value of a distribution. Only a timer's has a unit to convert. */
  convert(kind: MetricKind, value: number): number {
    return kind === 'timer' ? value / this.#nanosInDuration : value;
  }

  /** NaN where there is nothing to report, as for the median of no values. */
  read(attribute: Attribute, columns: Columns, row: number): number {
    if (attribute.group === 'count') return columns.counts[row]!;
    if (attribute.group === 'rate') {
      return columns.rates.at(row)![attribute.rate] * this.#secondsInPeriod;
    }

    const snapshot = columns.distributions.at(row)!;
    if (snapshot.size() === 0) return NaN;
    return this.convert(columns.seriesList.definition.kind, attribute.read(snapshot));
  }
}

/** A gauge's value for a receiver of numbers. Undefined for a string, null or an error. */
export function gaugeNumber(value: unknown): number | undefined {
  return typeof value === 'number' || typeof value === 'boolean' ? Number(value) : undefined;
}
