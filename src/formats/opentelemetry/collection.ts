// From columns to the SDK's metric data. Only the SDK's types are imported, so it is never loaded.

import type { DataPoint, MetricData, MetricDescriptor } from '@opentelemetry/sdk-metrics';
import { MetricsError } from '../../base/errors.js';
import { stepDone, type Steps } from '../../base/steps.js';
import { MILLIS_PER_SECOND, NANOS_PER_MILLI, NANOS_PER_SECOND } from '../../base/units.js';
import { SeriesCache } from '../../catalog/series/series-cache.js';
import { nameText } from '../../names/metric-name.js';
import { decodeTags } from '../../names/tags.js';
import type { Columns } from '../../snapshot/columns.js';
import { gaugeNumber, QUANTILES } from '../attributes.js';
import { isSketched, type Resolution } from '../exponential-buckets.js';
import { BucketMaker } from './bucket-counts.js';
import { descriptorsOf, QUANTILE_SUFFIX } from './descriptors.js';
import { bucketCounter, type ExplicitBounds } from './explicit-buckets.js';
import { explicitHistogram, exponentialHistogram } from './histograms.js';
import { CollectedTotals, type Temporality, type Totals } from './intervals.js';

/** The SDK's `DataPointType` and `AggregationTemporality`. */
const POINT_TYPE = { histogram: 0, exponentialHistogram: 1, gauge: 2, sum: 3 } as const;
const TEMPORALITY = { delta: 0, cumulative: 1 } as const;

export interface Settings extends Resolution {
  readonly temporality: Temporality;
  /** With these, sketches are not exponential histograms. */
  readonly explicitBounds: ExplicitBounds | undefined;
}

type HrTime = [seconds: number, nanos: number];
type Attributes = Record<string, string>;

/** As with the SDK's own instruments, a series has the same object in every collection. */
export function attributeCache(): SeriesCache<Attributes> {
  return new SeriesCache((tagKey) => Object.fromEntries(decodeTags(tagKey)));
}

function hrTime(millis: number): HrTime {
  const seconds = Math.floor(millis / MILLIS_PER_SECOND);
  return [seconds, Math.floor((millis - seconds * MILLIS_PER_SECOND) * NANOS_PER_MILLI)];
}

/** One reading of a source, as metrics and the errors of its gauges. */
export class Collection {
  readonly errors: MetricsError[] = [];
  readonly collected: CollectedTotals;

  readonly #metrics: MetricData[] = [];
  readonly #times = new Map<number, HrTime>();
  readonly #buckets = new BucketMaker();
  readonly #previous: CollectedTotals;
  readonly #settings: Settings;
  readonly #attributeCache: SeriesCache<Attributes>;

  /** Of the rows of the family that is being converted. */
  #attributes: readonly Attributes[] = [];

  constructor(
    time: number,
    previous: CollectedTotals,
    settings: Settings,
    attributes: SeriesCache<Attributes>,
  ) {
    this.collected = new CollectedTotals(time);
    this.#previous = previous;
    this.#settings = settings;
    this.#attributeCache = attributes;
  }

  *convert(tables: readonly Columns[]): Steps<MetricData[]> {
    const descriptors = descriptorsOf(tables.map(({ seriesList }) => seriesList));

    for (const [index, columns] of tables.entries()) {
      const descriptor = descriptors[index]!;
      const { kind } = columns.seriesList.definition;
      this.#attributes = yield* this.#attributeCache.valuesOf(columns.seriesList);

      if (kind === 'gauge') yield* this.#gauge(descriptor, columns);
      else if (kind === 'counter' || kind === 'meter') yield* this.#sum(descriptor, columns);
      else yield* this.#histogram(descriptor, columns);
    }
    return this.#metrics;
  }

  *#gauge(descriptor: MetricDescriptor, columns: Columns): Steps<void> {
    const { key, tagKeys } = columns.seriesList;
    const points: DataPoint<number>[] = [];

    for (const [row, { value, error }] of columns.gauges.entries()) {
      const number = gaugeNumber(value) ?? NaN;
      if (Number.isFinite(number)) points.push(this.#point(row, number));

      if (error !== undefined) {
        const message = `The gauge ${nameText(key, decodeTags(tagKeys[row]!))} threw ${error}`;
        this.errors.push(new MetricsError('SHARDMETER_GAUGE_FAILED', message));
      }
      if (stepDone()) yield;
    }
    this.#addGauge(descriptor, points);
  }

  *#sum(descriptor: MetricDescriptor, columns: Columns): Steps<void> {
    const { kind, monotonic = false } = columns.seriesList.definition;
    const isMonotonic = kind === 'meter' || monotonic;

    // As with the SDK's own, the level of a counter that may fall is of more use than its steps.
    const temporality = isMonotonic ? this.#settings.temporality : 'cumulative';
    this.#metrics.push({
      descriptor,
      isMonotonic,
      aggregationTemporality: TEMPORALITY[temporality],
      dataPointType: POINT_TYPE.sum,
      dataPoints: yield* this.#points(columns, temporality, ({ count }) => count),
    });
  }

  *#histogram(descriptor: MetricDescriptor, columns: Columns): Steps<void> {
    const { kind, buckets } = columns.seriesList.definition;
    const { temporality, explicitBounds } = this.#settings;
    const divisor = kind === 'timer' ? NANOS_PER_SECOND : 1;
    const common = { descriptor, aggregationTemporality: TEMPORALITY[temporality] };

    const isSketch = !buckets && isSketched(columns);

    if (isSketch && !explicitBounds) {
      const dataPoints = yield* this.#points(columns, temporality, (totals) =>
        exponentialHistogram(totals.lifetime!, totals.sum / divisor, this.#settings, this.#buckets),
      );
      this.#metrics.push({ ...common, dataPointType: POINT_TYPE.exponentialHistogram, dataPoints });
      return;
    }

    // A sample has no bounds. Its one bucket gives the count and the sum.
    const bounds = isSketch
      ? explicitBounds![kind === 'timer' ? kind : 'histogram']
      : (buckets ?? []);
    const countSketch = isSketch ? bucketCounter(bounds) : undefined;

    const dataPoints = yield* this.#points(columns, temporality, (totals) => {
      const counts = countSketch?.(totals.lifetime!) ?? totals.buckets ?? [totals.count];
      return explicitHistogram(bounds, counts, totals.sum / divisor);
    });
    this.#metrics.push({ ...common, dataPointType: POINT_TYPE.histogram, dataPoints });
    if (bounds.length === 0) yield* this.#quantiles(descriptor, columns, divisor);
  }

  /** The SDK has no summary, so a sample's quantiles are a gauge. */
  *#quantiles(descriptor: MetricDescriptor, columns: Columns, divisor: number): Steps<void> {
    const points: DataPoint<number>[] = [];

    for (let row = 0; row < columns.distributions.length; row++) {
      const snapshot = columns.distributions.at(row)!;
      for (const quantile of snapshot.size() > 0 ? QUANTILES : []) {
        const point = this.#point(row, snapshot.getValue(quantile) / divisor);

        let name = 'quantile';
        while (Object.hasOwn(point.attributes, name)) name += '_';
        points.push({ ...point, attributes: { ...point.attributes, [name]: `${quantile}` } });
      }
      if (stepDone()) yield;
    }
    this.#addGauge({ ...descriptor, name: descriptor.name + QUANTILE_SUFFIX }, points);
  }

  #addGauge(descriptor: MetricDescriptor, dataPoints: DataPoint<number>[]): void {
    if (dataPoints.length === 0) return;

    const aggregationTemporality = TEMPORALITY.cumulative;
    this.#metrics.push({
      descriptor,
      aggregationTemporality,
      dataPointType: POINT_TYPE.gauge,
      dataPoints,
    });
  }

  *#points<T>(
    columns: Columns,
    temporality: Temporality,
    read: (totals: Totals) => T,
  ): Steps<DataPoint<T>[]> {
    const enter = this.collected.open(columns, this.#previous, temporality);
    const points: DataPoint<T>[] = [];

    for (let row = 0; row < columns.seriesList.tagKeys.length; row++) {
      const { start, totals } = enter(row);
      points.push(this.#point(row, read(totals), start));
      if (stepDone()) yield;
    }
    return points;
  }

  #point<T>(row: number, value: T, start = this.collected.time): DataPoint<T> {
    const [startTime, endTime] = [this.#hrTime(start), this.#hrTime(this.collected.time)];
    return { attributes: this.#attributes[row]!, value, startTime, endTime };
  }

  /** Few times occur in one collection, so its points share them. */
  #hrTime(millis: number): HrTime {
    let time = this.#times.get(millis);
    if (!time) this.#times.set(millis, (time = hrTime(millis)));
    return time;
  }
}
