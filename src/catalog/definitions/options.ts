// The options that users give a metric, and what they ask of its definition.

import {
  checkBoolean,
  checkChoice,
  checkFunction,
  checkInteger,
  checkOptions,
  checkText,
} from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { type Duration, durationNanos } from '../../base/units.js';
import type { GaugeMerge, MetricDefinition, MetricKind } from '../../engine/definition.js';
import type { Engine } from '../../engine/engine.js';
import type { CounterSettings } from '../../metrics/counter.js';
import { GAUGE_MERGES } from '../../metrics/gauge-values.js';
import { describeReservoir } from '../../metrics/reservoirs/binding.js';
import type { Reservoir } from '../../metrics/reservoirs/reservoir.js';
import { checkTagName, invalidTags, MOST_TAGS, type Tags } from '../../names/tags.js';

export interface MetricOptions {
  /** Added to those of the name. */
  readonly tags?: Tags;
  readonly description?: string;
  /** What the values count, such as `'bytes'`. It changes no value and no name. */
  readonly unit?: string;
}

export interface CounterOptions extends MetricOptions, CounterSettings {}

export interface GaugeOptions extends MetricOptions {
  /** How the values of several threads become one. Without it, the last one written stands. */
  readonly merge?: GaugeMerge;
}

export interface HistogramOptions extends MetricOptions {
  /** With `'none'` there are no quantiles: only the count, the sum and any fixed buckets. */
  readonly reservoir?: Reservoir | 'none';
  /** Rising, inclusive upper bounds to count against exactly. A timer's are seconds. */
  readonly buckets?: readonly number[];
}

export interface FamilyOptions {
  /** 10,000 by default. Past it, values go to one series whose tag values are all `(overflow)`. */
  readonly maxSeries?: number;
  /** Drops a series that has had no record for this long. */
  readonly expireAfter?: Duration;
}

/** The key of an option that our own instruments give, and users cannot. */
export const EXPOSITION = Symbol.for('shardmeter.exposition');

/** How a metric is shown to Prometheus and OpenTelemetry. */
export type Exposition = Pick<
  MetricDefinition,
  'classicOnly' | 'percentiles' | 'tagTypes' | 'details'
>;

export interface HistogramFamilyOptions extends Omit<HistogramOptions, 'reservoir'>, FamilyOptions {
  readonly reservoir?: (() => Reservoir) | 'none';
  /** @internal */
  readonly [EXPOSITION]?: Exposition;
}

export type AnyOptions = CounterOptions &
  GaugeOptions &
  FamilyOptions &
  (HistogramOptions | HistogramFamilyOptions);

/** What one call asks for. An option that it leaves out conflicts with nothing. */
export interface Registration {
  readonly requested: MetricDefinition;
  readonly makeReservoir?: () => Reservoir;
  readonly read?: () => unknown;
}

const LONGEST_DESCRIPTION = 4096;
const LONGEST_UNIT = 64;
const MOST_BUCKETS = 512;
const LARGEST_FAMILY = 10_000_000;

const COMMON_KEYS = ['tags', 'description', 'unit'];
const FAMILY_KEYS = ['maxSeries', 'expireAfter'];
const KEYS_BY_KIND: Record<MetricKind, string[]> = {
  counter: ['monotonic'],
  gauge: ['merge'],
  meter: [],
  histogram: ['reservoir', 'buckets'],
  timer: ['reservoir', 'buckets'],
};

function given<T, R>(value: T | undefined, check: (value: T) => R): R | undefined {
  return value === undefined ? undefined : check(value);
}

export function checkBuckets(buckets: readonly number[]): number[] {
  // The unbounded bucket is always there, and people are used to writing it.
  const bounds = Array.isArray(buckets) ? (buckets as number[]).slice(0, MOST_BUCKETS + 2) : [];
  if (bounds.at(-1) === Infinity) bounds.pop();

  if (bounds.length === 0 || bounds.length > MOST_BUCKETS) {
    throw invalidOption('buckets', `an array of 1 to ${MOST_BUCKETS} bounds`, buckets);
  }
  bounds.forEach((bound, index) => {
    if (Number.isFinite(bound) && bound > (bounds[index - 1] ?? -Infinity)) return;
    throw invalidOption(`buckets[${index}]`, 'a finite number above the one before it', bound);
  });
  return bounds;
}

export function checkTagNames(tagNames: readonly string[]): string[] {
  if (!Array.isArray(tagNames) || tagNames.length > MOST_TAGS) {
    throw invalidTags(`A family's tag names must be an array of at most ${MOST_TAGS} strings`);
  }

  const names = tagNames.map(checkTagName);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw invalidTags(`A family has the tag name "${repeated}" twice`);
  return names;
}

/** With `tagNames` the options are a family's. */
export function readOptions(
  engine: Engine,
  kind: MetricKind,
  options: AnyOptions,
  tagNames?: readonly string[],
): Registration {
  const keys = [...COMMON_KEYS, ...KEYS_BY_KIND[kind], ...(tagNames ? FAMILY_KEYS : [])];
  checkOptions(tagNames ? `a ${kind} family` : `a ${kind}`, options, keys);

  const withoutReservoir = options.reservoir === 'none';
  const makeReservoir = given(withoutReservoir ? undefined : options.reservoir, (reservoir) =>
    tagNames
      ? checkFunction("A family's reservoir", reservoir as () => Reservoir)
      : (): Reservoir => reservoir as Reservoir,
  );

  const requested: MetricDefinition = {
    kind,
    description: given(options.description, (text) =>
      checkText('description', text, LONGEST_DESCRIPTION).toWellFormed(),
    ),
    unit: given(options.unit, (text) => checkText('unit', text, LONGEST_UNIT).toWellFormed()),
    monotonic: given(options.monotonic, (flag) => checkBoolean('monotonic', flag)),
    merge: given(options.merge, (merge) => checkChoice('merge', merge, GAUGE_MERGES)),
    buckets: given(options.buckets, checkBuckets),
    tagNames: tagNames?.toSorted(),
    maxSeries: given(options.maxSeries, (most) =>
      checkInteger('maxSeries', most, 1, LARGEST_FAMILY),
    ),
    idleNanos: given(options.expireAfter, (duration) => durationNanos('expireAfter', duration)),
    ...(options as HistogramFamilyOptions)[EXPOSITION],
    ...(withoutReservoir && { reservoir: { type: 'none' } }),
    ...given(makeReservoir, (make) => describeReservoir(engine, make())),
  };
  return { requested, makeReservoir };
}
