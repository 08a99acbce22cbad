// From columns to OpenTelemetry's data model, which sdk-data.ts and otlp.ts then spell out.

import type { ExponentialHistogram, Histogram } from '@opentelemetry/sdk-metrics';
import { stepDone, type Steps } from '../../base/steps.js';
import { NANOS_PER_SECOND } from '../../base/units.js';
import type { MetricDefinition, Scope } from '../../engine/definition.js';
import { type Columns, rowCount } from '../../snapshot/columns.js';
import { gaugeNumber } from '../attributes.js';
import { isSketched, type Resolution } from '../exponential-buckets.js';
import { BucketMaker } from './bucket-counts.js';
import { type Descriptor, QUANTILE_SUFFIX } from './descriptors.js';
import { allowsNegatives, detailsOf } from './details.js';
import { bucketCounter, type ExplicitBounds } from './explicit-buckets.js';
import { explicitHistogram, exponentialHistogram, type Summary, summaryOf } from './histograms.js';
import type { Intervals, Temporality, Totals } from './intervals.js';

/** The SDK's `DataPointType`. */
export const POINT_TYPE = { histogram: 0, exponentialHistogram: 1, gauge: 2, sum: 3 } as const;

/** At scale 6 these span a factor of four billion. */
export const DEFAULT_MAX_BUCKETS = 2048;

/** Of every metric that has no scope of its own. */
const OWN_SCOPE = { name: 'shardmeter' };

export interface Settings extends Resolution {
  /** Of the metrics that have this definition. Undefined leaves them out. */
  temporalityOf(definition: MetricDefinition): Temporality | undefined;
  /** Whether a sketch is to be an exponential histogram. */
  isExponential(definition: MetricDefinition): boolean;
  /** For a sketch that is not, and has no buckets of its own. */
  readonly explicitBounds: ExplicitBounds;
  /** Of a sample. */
  readonly quantiles: readonly number[];
  /** Whether a series that had no record has a delta all the same. */
  readonly idleDeltas?: boolean;
  readonly prefix?: string;
}

export type PointValue = number | Histogram | ExponentialHistogram;

/** One metric. Its points lie in columns too: each has a row of the family, and a value. */
export interface Stream {
  readonly scope: Scope;
  readonly descriptor: Descriptor;
  readonly pointType: (typeof POINT_TYPE)[keyof typeof POINT_TYPE];
  readonly temporality: Temporality;
  readonly columns: Columns;
  readonly rows: readonly number[];
  readonly values: readonly PointValue[];
  /** A gauge has none. */
  readonly intervals?: Intervals;
  /** For the gauge of a sample's quantiles, that of each point. */
  readonly quantiles?: readonly number[];
}

type Family = Pick<Stream, 'scope' | 'descriptor' | 'temporality' | 'columns' | 'intervals'>;

/** One reading of a source. */
export class Collection {
  /** Milliseconds since the epoch. */
  readonly time: number;
  readonly streams: Stream[] = [];

  readonly #settings: Settings;
  readonly #buckets = new BucketMaker();

  constructor(time: number, settings: Settings) {
    this.time = time;
    this.#settings = settings;
  }

  *add(
    columns: Columns,
    descriptor: Descriptor,
    temporality: Temporality,
    intervals: Intervals | undefined,
  ): Steps<void> {
    const { kind, scope = OWN_SCOPE } = columns.seriesList.definition;
    const family = { scope, descriptor, temporality, columns, intervals };

    if (!intervals) {
      yield* this.#stream(family, POINT_TYPE.gauge, (row) => {
        const number = gaugeNumber(columns.gauges[row]!.value);
        return Number.isFinite(number) ? number : undefined;
      });
    } else if (kind !== 'histogram' && kind !== 'timer') {
      yield* this.#stream(family, POINT_TYPE.sum, (row) => intervals.countAt(row));
    } else {
      yield* this.#histogram(family, intervals);
    }
  }

  /** The streams of each scope. */
  byScope(): Stream[][] {
    const groups = new Map<string, Stream[]>();
    for (const stream of this.streams) {
      const { name, version, schemaUrl } = stream.scope;
      const id = JSON.stringify([name, version, schemaUrl]);
      if (!groups.get(id)?.push(stream)) groups.set(id, [stream]);
    }
    return [...groups.values()];
  }

  *#histogram(family: Family, intervals: Intervals): Steps<void> {
    const settings = this.#settings;
    const { definition } = family.columns.seriesList;
    const { kind, buckets } = definition;
    const details = detailsOf(definition);
    const divisor = kind === 'timer' ? NANOS_PER_SECOND : 1;
    const hasSketch = isSketched(family.columns);

    const hasSum = !details.type || !allowsNegatives(details.type);
    const summarise = ({ sum, extremes }: Totals): Summary =>
      summaryOf(hasSum ? sum / divisor : NaN, extremes);

    if (hasSketch && settings.isExponential(definition)) {
      const maxBuckets = Math.min(settings.maxBuckets, details.maxBuckets ?? Infinity);
      const resolution = { scale: settings.scale, maxBuckets };

      return yield* this.#stream(family, POINT_TYPE.exponentialHistogram, (row) => {
        const totals = intervals.totalsAt(row);
        return exponentialHistogram(totals.lifetime!, summarise(totals), resolution, this.#buckets);
      });
    }

    // A sample has no bounds. Its one bucket gives the count and the sum.
    const fromSketch = hasSketch && !buckets;
    const bounds = fromSketch
      ? settings.explicitBounds[kind === 'timer' ? kind : 'histogram']
      : (buckets ?? []);
    const countSketch = fromSketch ? bucketCounter(bounds) : undefined;

    yield* this.#stream(family, POINT_TYPE.histogram, (row) => {
      const totals = intervals.totalsAt(row);
      const counts = countSketch?.(totals.lifetime!) ?? totals.buckets ?? [totals.count];
      return explicitHistogram(bounds, counts, summarise(totals));
    });
    if (bounds.length === 0) yield* this.#quantiles(family, divisor);
  }

  /** The SDK has no summary, so a sample's quantiles are a gauge. */
  *#quantiles({ scope, descriptor, columns }: Family, divisor: number): Steps<void> {
    const points = { rows: [] as number[], values: [] as number[], quantiles: [] as number[] };

    for (let row = 0; row < columns.distributions.length; row++) {
      const snapshot = columns.distributions.at(row)!;
      for (const quantile of snapshot.size() > 0 ? this.#settings.quantiles : []) {
        points.rows.push(row);
        points.values.push(snapshot.getValue(quantile) / divisor);
        points.quantiles.push(quantile);
      }
      if (stepDone()) yield;
    }
    if (points.rows.length === 0) return;

    this.streams.push({
      scope,
      descriptor: { ...descriptor, name: descriptor.name + QUANTILE_SUFFIX },
      pointType: POINT_TYPE.gauge,
      temporality: 'cumulative',
      columns,
      ...points,
    });
  }

  *#stream(
    family: Family,
    pointType: Stream['pointType'],
    valueAt: (row: number) => PointValue | undefined,
  ): Steps<void> {
    const skipped = this.#settings.idleDeltas ? undefined : family.intervals;
    const size = rowCount(family.columns);
    const rows = new Array<number>(size);
    const values = new Array<PointValue>(size);
    let points = 0;

    for (let row = 0; row < size; row++) {
      const value = skipped?.isIdleAt(row) ? undefined : valueAt(row);
      if (value !== undefined) {
        rows[points] = row;
        values[points++] = value;
      }
      if (stepDone()) yield;
    }

    rows.length = values.length = points;
    if (points > 0) this.streams.push({ ...family, pointType, rows, values });
  }
}
