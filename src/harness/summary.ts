// The figures that a run's table, its JSON and `shardmeter report` all give for a series.

import { decimalProduct } from '../base/units.js';
import type { MetricKind } from '../engine/definition.js';
import { sketchScale } from '../metrics/resolve-definition.js';
import { isSketch } from '../metrics/snapshots/arithmetic.js';
import { EMPTY_SNAPSHOT } from '../metrics/snapshots/read.js';
import { SKETCH_SCALE, SketchSnapshot } from '../metrics/snapshots/sketch-snapshot.js';
import type { Snapshot } from '../metrics/snapshots/snapshot.js';
import type { Columns } from '../snapshot/columns.js';
import type { RegistrySnapshot } from '../snapshot/snapshot.js';
import { valueAt } from '../snapshot/values.js';

/** How far a value can be from the middle of its bucket, as a share: 0.54%, and room for rounding. */
export const SKETCH_ERROR: number = 2 ** (0.5 / 2 ** SKETCH_SCALE) - 1 + 1e-9;

export const DEFAULT_PERCENTILES: readonly number[] = [0.5, 0.9, 0.99, 0.999, 0.9999];

/** Such as `p99` or `p99.9`. */
export type PercentileName = `p${number}`;

export type Statistic = 'count' | 'rate' | 'mean' | PercentileName | 'max';

/** A figure that is not known is null. A timer's are nanoseconds. */
export interface Figures {
  readonly count: number;
  /** Per second. */
  readonly rate: number | null;
  readonly mean: number | null;
  readonly [percentile: PercentileName]: number | null;
  readonly max: number | null;
}

export interface SeriesSummary extends Figures {
  /** With its tags, as `getNames()` gives it. */
  readonly name: string;
  readonly key: string;
  readonly tags: Readonly<Record<string, string>>;
  readonly kind: MetricKind;
  readonly unit: string | null;
}

export function percentileName(quantile: number): PercentileName {
  return `p${decimalProduct(quantile, 100)}`;
}

export function statisticsOf(percentiles: readonly number[]): Statistic[] {
  return ['count', 'rate', 'mean', ...percentiles.map(percentileName), 'max'];
}

/** `distribution` is undefined for a counter or a meter. */
export function figuresOf(
  { count, sum = 0 }: { readonly count: number; readonly sum?: number },
  rate: number | undefined,
  distribution: Snapshot | undefined,
  percentiles: readonly number[],
): Figures {
  const valueAt = (quantile: number): number | null =>
    distribution?.size() ? distribution.getValue(quantile) : null;

  return {
    count,
    rate: Number.isFinite(rate) ? rate! : null,
    mean: distribution && count > 0 ? sum / count : null,
    ...Object.fromEntries(percentiles.map((one) => [percentileName(one), valueAt(one)])),
    max: valueAt(1),
  };
}

/** Of all that the series recorded, where a sketch knows that. Its window may hold far less. */
function wholeDistribution(columns: Columns, row: number): Snapshot | undefined {
  const window = columns.distributions.at(row);
  const pairs = columns.lifetimeBuckets.at(row);
  if (!window) return undefined;

  // A sketch that ran out of memory has only its window left.
  if (!pairs) return isSketch(window) ? EMPTY_SNAPSHOT : window;

  const whole = new SketchSnapshot(pairs, sketchScale(columns.seriesList.definition.kind));
  return isSketch(window) && window.size() >= whole.size() ? window : whole;
}

/** Of every series but the gauges. Without `seconds`, only meters and timers know their rate. */
export function summarize(
  snapshot: RegistrySnapshot,
  percentiles: readonly number[],
  seconds?: number,
): SeriesSummary[] {
  return snapshot.columns.flatMap((columns) =>
    columns.seriesList.tagKeys.flatMap((_, row) => {
      const value = valueAt(columns, row);
      if (value.kind === 'gauge') return [];

      const { name, kind, count } = value;
      const rate = seconds === undefined ? columns.rates.at(row)?.mean : count / seconds;
      return {
        name: String(name),
        key: name.key,
        tags: { ...name.tags },
        kind,
        unit: kind === 'timer' ? 'nanoseconds' : (value.unit ?? null),
        ...figuresOf(value, rate, wholeDistribution(columns, row), percentiles),
      };
    }),
  );
}
