// The one table of what can be reported about a metric, in order, and in what unit.

import { checkUnit, NANOS_PER_SECOND, nanosIn, type TimeUnit } from '../base/units.js';
import type { MetricKind } from '../engine/definition.js';
import type { Rates } from '../engine/merge.js';
import type { Snapshot } from '../metrics/snapshots/snapshot.js';
import type { Columns } from '../snapshot/columns.js';

interface CountAttribute {
  readonly group: 'count';
  readonly code: 'count';
  readonly label: string;
}

interface DistributionAttribute {
  readonly group: 'distribution';
  readonly code: 'max' | 'mean' | 'min' | 'stddev' | `p${50 | 75 | 95 | 98 | 99 | 999}`;
  readonly label: string;
  readonly quantile?: number;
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

function percentile(code: Code, label: string, quantile: number): DistributionAttribute {
  return { ...statistic(code, (snapshot) => snapshot.getValue(quantile)), label, quantile };
}

function rate(name: keyof Rates, label: string): RateAttribute {
  return { group: 'rate', code: `${name}_rate`, label, rate: name };
}

export const ATTRIBUTES: readonly Attribute[] = [
  { group: 'count', code: 'count', label: 'count' },
  statistic('max', (snapshot) => snapshot.getMax()),
  statistic('mean', (snapshot) => snapshot.getMean()),
  statistic('min', (snapshot) => snapshot.getMin()),
  statistic('stddev', (snapshot) => snapshot.getStdDev()),
  percentile('p50', 'median', 0.5),
  percentile('p75', '75%', 0.75),
  percentile('p95', '95%', 0.95),
  percentile('p98', '98%', 0.98),
  percentile('p99', '99%', 0.99),
  percentile('p999', '99.9%', 0.999),
  rate('mean', 'mean rate'),
  rate('m1', '1-minute rate'),
  rate('m5', '5-minute rate'),
  rate('m15', '15-minute rate'),
];

/** The code of an attribute, as reporters and the JSON format write it. */
export type MetricAttribute = Attribute['code'];

/**
 * The codes by name.
 *
 * @example
 * MetricAttribute.M1_RATE; // 'm1_rate'
 */
export const MetricAttribute = Object.freeze(
  Object.fromEntries(ATTRIBUTES.map(({ code }) => [code.toUpperCase(), code])),
) as { readonly [Code in MetricAttribute as Uppercase<Code>]: Code };

export const QUANTILES: readonly number[] = ATTRIBUTES.flatMap((attribute) =>
  attribute.group === 'distribution' ? (attribute.quantile ?? []) : [],
);

/** A gauge has a value and no attributes. */
const GROUPS: Record<MetricKind, readonly Attribute['group'][]> = {
  gauge: [],
  counter: ['count'],
  histogram: ['count', 'distribution'],
  meter: ['count', 'rate'],
  timer: ['count', 'distribution', 'rate'],
};

export function attributesOf(kind: MetricKind): Attribute[] {
  return ATTRIBUTES.filter(({ group }) => GROUPS[kind].includes(group));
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
    this.durationUnit = checkUnit('durationUnit', durationUnit);
    this.#period = checkUnit('rateUnit', rateUnit).slice(0, -1);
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
