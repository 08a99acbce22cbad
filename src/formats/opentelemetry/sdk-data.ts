// A collection as the SDK's readers take it. Only the SDK's types are imported, so it is never loaded.

import type { Attributes } from '@opentelemetry/api';
import type {
  CollectionResult,
  DataPoint,
  MetricData,
  ResourceMetrics,
  ScopeMetrics,
} from '@opentelemetry/sdk-metrics';
import { MetricsError } from '../../base/errors.js';
import { runInSlices, stepDone, type Steps } from '../../base/steps.js';
import { MILLIS_PER_SECOND, NANOS_PER_MILLI } from '../../base/units.js';
import { SeriesCache } from '../../catalog/series/series-cache.js';
import { nameText } from '../../names/metric-name.js';
import { decodeTags } from '../../names/tags.js';
import type { Columns } from '../../snapshot/columns.js';
import type { MetricFilter } from '../../snapshot/filter.js';
import type { SnapshotSource } from '../../snapshot/snapshot.js';
import { type AttributePairs, attributesOf, withQuantile } from './attributes.js';
import { POINT_TYPE, type PointValue, type Settings, type Stream } from './collection.js';
import { isMonotonic } from './details.js';
import { Reading } from './reading.js';

/** The SDK's `AggregationTemporality`. */
export const TEMPORALITY = { delta: 0, cumulative: 1 } as const;

type HrTime = [seconds: number, nanos: number];
type Resource = ResourceMetrics['resource'];

function hrTime(millis: number): HrTime {
  const seconds = Math.floor(millis / MILLIS_PER_SECOND);
  return [seconds, Math.floor((millis - seconds * MILLIS_PER_SECOND) * NANOS_PER_MILLI)];
}

function objectOf(pairs: AttributePairs): Attributes {
  return Object.fromEntries(pairs) as Attributes;
}

function gaugeFailures({ seriesList, gauges }: Columns): MetricsError[] {
  return gauges.flatMap(({ error }, row) => {
    if (error === undefined) return [];

    const name = nameText(seriesList.key, decodeTags(seriesList.tagKeys[row]!));
    return new MetricsError('SHARDMETER_GAUGE_FAILED', `The gauge ${name} threw ${error}`);
  });
}

/** Makes one reader's collections of a source. */
export class SdkCollector {
  readonly #source: SnapshotSource;
  readonly #filter: MetricFilter | undefined;
  readonly #resource: Resource;
  readonly #reading: Reading;

  /** As with the SDK's own instruments, a series has the same object in every collection. */
  readonly #attributes = new SeriesCache((tagKey, { definition }) =>
    objectOf(attributesOf(definition, tagKey)),
  );

  /** Few times occur in one collection, so its points share them. */
  readonly #times = new Map<number, HrTime>();
  #latest: Promise<unknown> = Promise.resolve();

  constructor(
    source: SnapshotSource,
    settings: Settings,
    resource: Resource,
    filter?: MetricFilter,
  ) {
    this.#source = source;
    this.#filter = filter;
    this.#resource = resource;
    this.#reading = new Reading(settings, false);
  }

  /** It never rejects, which would cost the reader its other metrics: failures are in `errors`. */
  collect(): Promise<CollectionResult> {
    // One at a time, since each is measured against the one before.
    const result = this.#latest
      .then(() => runInSlices(this.#collect()))
      .catch((error: unknown) => this.#resultOf([], [error]));

    this.#latest = result.then(() => {});
    return result;
  }

  #resultOf(scopeMetrics: ScopeMetrics[], errors: unknown[]): CollectionResult {
    return { resourceMetrics: { resource: this.#resource, scopeMetrics }, errors };
  }

  *#collect(): Steps<CollectionResult> {
    const snapshot = yield* this.#reading.capture(this.#source, this.#filter);
    const collection = yield* this.#reading.collect(snapshot);
    this.#times.clear();

    const scopeMetrics: ScopeMetrics[] = [];
    for (const streams of collection.byScope()) {
      const metrics: MetricData[] = [];
      for (const stream of streams) metrics.push(yield* this.#metricOf(stream, collection.time));
      scopeMetrics.push({ scope: { ...streams[0]!.scope }, metrics });
    }
    return this.#resultOf(scopeMetrics, snapshot.columns.flatMap(gaugeFailures));
  }

  *#metricOf(stream: Stream, time: number): Steps<MetricData> {
    const { descriptor, pointType, columns, rows, values, intervals, quantiles } = stream;
    const ofRows = yield* this.#attributes.valuesOf(columns.seriesList);
    const endTime = this.#hrTime(time);
    const dataPoints: DataPoint<PointValue>[] = [];

    for (let at = 0; at < rows.length; at++) {
      const own = ofRows[rows[at]!]!;
      dataPoints.push({
        attributes: quantiles ? objectOf(withQuantile(Object.entries(own), quantiles[at]!)) : own,
        value: values[at]!,
        startTime: intervals ? this.#hrTime(intervals.startAt(rows[at]!)) : endTime,
        endTime,
      });
      if (stepDone()) yield;
    }

    return {
      descriptor,
      aggregationTemporality: TEMPORALITY[stream.temporality],
      dataPointType: pointType,
      dataPoints,
      ...(pointType === POINT_TYPE.sum && {
        isMonotonic: isMonotonic(columns.seriesList.definition),
      }),
    } as MetricData;
  }

  #hrTime(millis: number): HrTime {
    let time = this.#times.get(millis);
    if (!time) this.#times.set(millis, (time = hrTime(millis)));
    return time;
  }
}
