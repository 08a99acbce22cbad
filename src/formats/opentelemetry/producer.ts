import type {
  CollectionResult,
  MetricProducer as SdkMetricProducer,
} from '@opentelemetry/sdk-metrics';
import { checkChoice, checkFunction, checkOptions, hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { metrics } from '../../registry/registry.js';
import type { MetricFilter } from '../../snapshot/filter.js';
import type { SnapshotSource } from '../../snapshot/snapshot.js';
import { QUANTILES } from '../attributes.js';
import { checkMaxBuckets, checkScale } from '../exponential-buckets.js';
import { DEFAULT_MAX_BUCKETS, type Settings } from './collection.js';
import { detailsOf, isLevel } from './details.js';
import { checkExplicitBuckets, DEFAULT_BOUNDS } from './explicit-buckets.js';
import { resourceOf } from './resource.js';
import { SdkCollector } from './sdk-data.js';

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

/**
 * For each source, this thread's providers whose readers get its instruments. A producer is most
 * likely on one of those readers, which would otherwise have each instrument twice.
 */
export const readingProviders = new WeakMap<SnapshotSource, Set<object>>();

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
  readonly #collector: SdkCollector;

  constructor(source: SnapshotSource = metrics, options: ProducerOptions = {}) {
    if (!hasMethods(source, 'snapshot') && !hasMethods(source, 'getNames', 'filter')) {
      throw invalidOption('The source', 'a registry or a snapshot', source);
    }
    checkOptions('a metric producer', options, OPTIONS);
    const { filter, temporality = 'cumulative', scale, maxBuckets = DEFAULT_MAX_BUCKETS } = options;

    checkChoice('temporality', temporality, ['cumulative', 'delta']);
    if (filter !== undefined) checkFunction('filter', filter);
    const explicitBounds = checkExplicitBuckets(options.explicitBuckets);

    const settings: Settings = {
      temporalityOf(definition) {
        if (detailsOf(definition).type && readingProviders.get(source)?.size) return undefined;
        return isLevel(definition) ? 'cumulative' : temporality;
      },
      isExponential: ({ buckets }) => !buckets && !explicitBounds,
      explicitBounds: explicitBounds ?? DEFAULT_BOUNDS,
      quantiles: QUANTILES,
      idleDeltas: true,
      scale: checkScale(scale),
      maxBuckets: checkMaxBuckets(maxBuckets),
    };

    // A reader puts its own resource in the place of a producer's.
    this.#collector = new SdkCollector(source, settings, resourceOf({}), filter);
  }

  /** It never rejects, which would cost the reader its other metrics: failures are in `errors`. */
  collect(): Promise<CollectionResult> {
    return this.#collector.collect();
  }
}
