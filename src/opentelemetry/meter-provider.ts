import type {
  Meter as ApiMeter,
  MeterOptions,
  MeterProvider as ApiMeterProvider,
} from '@opentelemetry/api';
import type { IMetricReader, ResourceMetrics, ViewOptions } from '@opentelemetry/sdk-metrics';
import { checkOptions, hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import type { ClusterView, JoinedCluster } from '../cluster/view.js';
import { QUANTILES } from '../formats/attributes.js';
import type { Settings } from '../formats/opentelemetry/collection.js';
import { detailsOf } from '../formats/opentelemetry/details.js';
import { choiceFromEnvironment } from '../formats/opentelemetry/environment.js';
import { DEFAULT_BOUNDS } from '../formats/opentelemetry/explicit-buckets.js';
import { readingProviders } from '../formats/opentelemetry/producer.js';
import { defaultResourceAttributes, resourceOf } from '../formats/opentelemetry/resource.js';
import { SdkCollector, TEMPORALITY } from '../formats/opentelemetry/sdk-data.js';
import { reserveGlobalApi } from '../metrics/active-span.js';
import { SKETCH_SCALE } from '../metrics/snapshots/sketch-snapshot.js';
import { type MetricRegistry, metrics } from '../registry/registry.js';
import { configure, type Preferences, preferencesOf } from './configuration.js';
import { Meter, type MeterContext, textOf } from './meter.js';
import { Callbacks } from './observables.js';
import { StreamFactory } from './streams.js';
import { AGGREGATION, checkViews } from './views.js';

/** The first three are the SDK's. */
export interface MeterProviderOptions {
  readonly resource?: ResourceMetrics['resource'];
  readonly views?: readonly ViewOptions[];
  readonly readers?: readonly IMetricReader[];
  /** `metrics` by default. With what `joinCluster` returned, the readers get every process's totals. */
  readonly registry?: MetricRegistry | ClusterView;
}

interface Timeout {
  readonly timeoutMillis?: number;
}

/** The last is the SDK's switch for metrics about itself. It has no effect here. */
const OPTIONS = ['resource', 'views', 'readers', 'registry', 'sdkMetricsEnabled'];

function registryOf(source: MetricRegistry | ClusterView): MetricRegistry {
  const own = hasMethods(source, 'shareView')
    ? (source as JoinedCluster).shareView().registry
    : source;
  if (hasMethods(own, 'counter')) return own as MetricRegistry;
  throw invalidOption('registry', 'a registry, or what joinCluster() returned', source);
}

function checkReaders(readers: readonly IMetricReader[]): IMetricReader[] {
  const isReader = (reader: unknown): boolean =>
    hasMethods(reader, 'setMetricProducer', 'selectAggregation', 'selectCardinalityLimit');
  if (Array.isArray(readers) && readers.every(isReader)) return [...(readers as IMetricReader[])];
  throw invalidOption('readers', "an array of the SDK's metric readers", readers);
}

/** What a reader gets: the instruments, in the forms that it prefers. */
function settingsFor(preferences: Preferences): Settings {
  return {
    temporalityOf(definition) {
      const { type, fromView } = detailsOf(definition);
      const preference = type && preferences[type];
      if (!preference || (preference.aggregation.type === AGGREGATION.drop && !fromView)) {
        return undefined;
      }
      return preference.temporality === TEMPORALITY.delta ? 'delta' : 'cumulative';
    },
    isExponential(definition) {
      const { aggregation } = preferences[detailsOf(definition).type!];
      return !definition.buckets || aggregation.type === AGGREGATION.exponential;
    },
    explicitBounds: DEFAULT_BOUNDS,
    quantiles: QUANTILES,
    scale: SKETCH_SCALE,
    maxBuckets: Infinity,
  };
}

/**
 * OpenTelemetry's `MeterProvider`, recording into shared memory. A reader gets the totals of every
 * thread's providers, and the instruments show wherever the registry does.
 *
 * @example
 * const reader = new PeriodicExportingMetricReader({ exporter: new OTLPMetricExporter() });
 * api.metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
 */
export class MeterProvider implements ApiMeterProvider {
  readonly #source: MetricRegistry | ClusterView;
  readonly #readers: readonly IMetricReader[];
  readonly #context: MeterContext;
  readonly #meters = new Map<string, Meter>();
  #shutdown: Promise<void> | undefined;

  constructor(options: MeterProviderOptions = {}) {
    checkOptions('a meter provider', options, OPTIONS);
    const { registry: source = metrics, resource = resourceOf(defaultResourceAttributes()) } =
      options;
    const { catalog } = registryOf(source);
    const readers = checkReaders(options.readers ?? []);
    const preferences = readers.map(preferencesOf);

    const configuration = configure(catalog, {
      views: options.views && checkViews(options.views),
      readers: readers.length > 0 ? preferences : undefined,
    });
    const callbacks = new Callbacks(catalog);
    const filters = { trace_based: true, always_off: false };

    reserveGlobalApi();
    this.#source = source;
    this.#readers = readers;
    this.#context = {
      streams: catalog.settings.noop ? undefined : new StreamFactory(catalog, configuration),
      callbacks,
      exemplars: choiceFromEnvironment('OTEL_METRICS_EXEMPLAR_FILTER', filters) ?? true,
    };

    readers.forEach((reader, at) => {
      const collector = new SdkCollector(source, settingsFor(preferences[at]!), resource);
      reader.setMetricProducer({
        async collect() {
          const { resourceMetrics, errors } = await collector.collect();
          return { resourceMetrics, errors: [...errors, ...callbacks.errors()] };
        },
      });
    });
    if (readers.length > 0) {
      readingProviders.set(source, (readingProviders.get(source) ?? new Set()).add(this));
    }
  }

  /** After `shutdown()` it gives a meter whose instruments record nothing. */
  getMeter(name: string, version?: string, options?: MeterOptions): ApiMeter {
    const schemaUrl = textOf(options?.schemaUrl) || undefined;
    const scope = { name: textOf(name), version: textOf(version), schemaUrl };
    if (this.#shutdown) return new Meter(scope, { ...this.#context, streams: undefined });

    const id = JSON.stringify(scope);
    if (!this.#meters.has(id)) this.#meters.set(id, new Meter(scope, this.#context));
    return this.#meters.get(id)!;
  }

  /** Has each reader export now. */
  async forceFlush(options?: Timeout): Promise<void> {
    if (this.#shutdown) return;
    await Promise.all(this.#readers.map((reader) => reader.forceFlush(options)));
  }

  /** Shuts the readers down, each with its last export, and ends the callbacks. The totals stay. */
  shutdown(options?: Timeout): Promise<void> {
    return (this.#shutdown ??= this.#end(options));
  }

  async #end(options?: Timeout): Promise<void> {
    const ends = this.#readers.map(async (reader) => reader.shutdown(options));
    await Promise.allSettled(ends);

    this.#context.callbacks.stop();
    readingProviders.get(this.#source)?.delete(this);
    await Promise.all(ends);
  }
}
