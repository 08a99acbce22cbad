import { performance } from 'node:perf_hooks';
import type {
  CollectionResult,
  MetricProducer as SdkMetricProducer,
  ResourceMetrics,
} from '@opentelemetry/sdk-metrics';
import { checkChoice, checkFunction, checkOptions, hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { runInSlices, type Steps } from '../../base/steps.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { metrics } from '../../registry/registry.js';
import type { MetricFilter } from '../../snapshot/filter.js';
import type { SnapshotSource } from '../../snapshot/snapshot.js';
import { checkMaxBuckets, checkScale, snapshotWithSketches } from '../exponential-buckets.js';
import { attributeCache, Collection, type Settings } from './collection.js';
import { checkExplicitBuckets } from './explicit-buckets.js';
import { CollectedTotals } from './intervals.js';

export interface ProducerOptions {
  readonly filter?: MetricFilter;
  /** `'cumulative'` by default. With `'delta'`, give each reader a producer of its own. */
  readonly temporality?: 'cumulative' | 'delta';
  /** An exponential histogram has up to 2^scale buckets in each power of two. From -4 to 6, the default. */
  readonly scale?: number;
  /** On each side of zero; 2,048 by default. A series that needs more gets a lower scale. */
  readonly maxBuckets?: number;
  /**
   * Gives sketches explicit bounds, for an exporter that knows no exponential histogram, such as the
   * SDK's `PrometheusExporter`. `true` takes OpenTelemetry's usual ones. A timer's are seconds.
   */
  readonly explicitBuckets?:
    boolean | { readonly timer?: readonly number[]; readonly histogram?: readonly number[] };
}

const OPTIONS = ['filter', 'temporality', 'scale', 'maxBuckets', 'explicitBuckets'];

/** At scale 6 these span a factor of four billion. */
const DEFAULT_MAX_BUCKETS = 2048;

const NEEDS = {
  rates: false,
  lifetimeBuckets: true,
  distributions: ({ buckets }: MetricDefinition) => !buckets,
  exemplars: false,
};

/** A reader puts its own resource in the place of a producer's. */
const NO_RESOURCE: ResourceMetrics['resource'] = {
  attributes: {},
  getRawAttributes: () => [],
  merge: (other) => other ?? NO_RESOURCE,
};

/**
 * Hands a registry's metrics to a reader of the OpenTelemetry SDK, sketches as exponential histograms.
 *
 * @example
 * const reader = new PeriodicExportingMetricReader({
 *   exporter: new OTLPMetricExporter(),
 *   metricProducers: [new MetricProducer(metrics)],
 * });
 * new MeterProvider({ readers: [reader] });
 */
export class MetricProducer implements SdkMetricProducer {
  readonly #source: SnapshotSource;
  readonly #filter: MetricFilter | undefined;
  readonly #settings: Settings;
  readonly #attributes = attributeCache();

  /** Before the first collection: nothing was recorded before the process began. */
  #collected = new CollectedTotals(performance.timeOrigin);
  #latest: Promise<unknown> = Promise.resolve();

  constructor(source: SnapshotSource = metrics, options: ProducerOptions = {}) {
    if (!hasMethods(source, 'snapshot') && !hasMethods(source, 'getNames', 'filter')) {
      throw invalidOption('The source', 'a registry or a snapshot', source);
    }
    checkOptions('a metric producer', options, OPTIONS);
    const { filter, temporality = 'cumulative', scale, maxBuckets = DEFAULT_MAX_BUCKETS } = options;

    this.#source = source;
    this.#filter = filter === undefined ? undefined : checkFunction('filter', filter);
    this.#settings = {
      temporality: checkChoice('temporality', temporality, ['cumulative', 'delta']),
      scale: checkScale(scale),
      maxBuckets: checkMaxBuckets(maxBuckets),
      explicitBounds: checkExplicitBuckets(options.explicitBuckets),
    };
  }

  /** It never rejects, which would cost the reader its other metrics: failures are in `errors`. */
  collect(): Promise<CollectionResult> {
    // One at a time, since each is measured against the one before.
    const result = this.#latest
      .then(() => runInSlices(this.#collect()))
      .catch((error: unknown) => ({
        resourceMetrics: { resource: NO_RESOURCE, scopeMetrics: [] },
        errors: [error],
      }));

    this.#latest = result.then(() => {});
    return result;
  }

  *#collect(): Steps<CollectionResult> {
    const { time, columns } = yield* snapshotWithSketches(this.#source, NEEDS, this.#filter);
    const collection = new Collection(time, this.#collected, this.#settings, this.#attributes);
    const data = yield* collection.convert(columns);
    this.#collected = collection.collected;

    const scopeMetrics = data.length > 0 ? [{ scope: { name: 'shardmeter' }, metrics: data }] : [];
    return { resourceMetrics: { resource: NO_RESOURCE, scopeMetrics }, errors: collection.errors };
  }
}
