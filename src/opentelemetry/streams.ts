// From an instrument and the views to its streams, each of which is a family of the catalog.

import type { IAttributesProcessor } from '@opentelemetry/sdk-metrics';
import { describeError, quote, warnOnce } from '../base/errors.js';
import type { Catalog } from '../catalog/catalog.js';
import { plainKey, scopedKey } from '../catalog/definitions/scoped-keys.js';
import type { OpenFamilyOptions } from '../catalog/open-family.js';
import type { MetricDefinition } from '../engine/definition.js';
import { allowsNegatives, type Details } from '../formats/opentelemetry/details.js';
import { DEFAULT_BOUNDS } from '../formats/opentelemetry/explicit-buckets.js';
import { translatedName } from '../formats/prometheus/translated-names.js';
import { checkKey } from '../names/metric-name.js';
import type { Configuration } from './configuration.js';
import { AGGREGATION, type Aggregation, type InstrumentSpec, selects } from './views.js';

/** `openFamily` or `observedFamily`. */
type MakeFamily<F> = (
  catalog: Catalog,
  key: string,
  definition: MetricDefinition,
  options: OpenFamilyOptions,
) => F;

export interface Stream<F> {
  readonly family: F;
  readonly definition: MetricDefinition;
  readonly processors: readonly IAttributesProcessor[];
}

type Shape = Omit<MetricDefinition, 'details'> & { readonly details?: Details };
type View = Configuration['views'][number];

const OVERFLOW = { 'otel.metric.overflow': true };

// The specification's defaults.
const CARDINALITY_LIMIT = 2000;
const MAX_SIZE = 160;

const LARGEST_FAMILY = 10_000_000;
const MOST_BOUNDS = 512;

/** Two buckets hold every float at a low enough scale. */
const SMALLEST_MAX_SIZE = 2;

function isHistogram({ type }: Aggregation): boolean {
  return type === AGGREGATION.explicit || type === AGGREGATION.exponential;
}

function isObservable({ type }: InstrumentSpec): boolean {
  return type.startsWith('OBSERVABLE');
}

function resolve(spec: InstrumentSpec, aggregation: Aggregation | undefined): Aggregation {
  if (aggregation && aggregation.type !== AGGREGATION.default) return aggregation;
  if (spec.type.endsWith('COUNTER')) return { type: AGGREGATION.sum };
  if (spec.type.endsWith('GAUGE')) return { type: AGGREGATION.lastValue };
  return { type: AGGREGATION.explicit, options: { boundaries: spec.advisedBounds } };
}

function boundsOf({ options }: Aggregation): number[] {
  const finite = (options?.boundaries ?? DEFAULT_BOUNDS.histogram).filter(Number.isFinite);
  if (finite.length > MOST_BOUNDS) throw new RangeError(`it has over ${MOST_BOUNDS} bounds`);
  return [...new Set(finite)].sort((a, b) => a - b);
}

/** The first aggregation decides. A histogram can serve readers of both kinds at once. */
function shapeOf(spec: InstrumentSpec, aggregations: readonly Aggregation[]): Shape {
  const { type } = aggregations[0]!;
  if (type === AGGREGATION.lastValue) return { kind: 'gauge' };

  if (type === AGGREGATION.sum) {
    const monotonic = !allowsNegatives(spec.type);
    if (monotonic || !isObservable(spec)) return { kind: 'counter', monotonic };

    // What a thread observed is of no meaning once it has ended, so this is a gauge.
    return { kind: 'gauge', merge: 'sum', details: { additive: true } };
  }

  const explicit = aggregations.find((one) => one.type === AGGREGATION.explicit);
  const exponential = aggregations.find((one) => one.type === AGGREGATION.exponential);
  const maxSize = exponential?.options?.maxSize ?? MAX_SIZE;
  return {
    kind: 'histogram',
    buckets: explicit && boundsOf(explicit),
    reservoir: { type: exponential ? 'sketch' : 'none' },
    extremes: aggregations.some(({ options }) => options?.recordMinMax !== false) || undefined,
    details: exponential && {
      maxBuckets: maxSize > SMALLEST_MAX_SIZE ? maxSize : SMALLEST_MAX_SIZE,
    },
  };
}

/** Makes the streams of one provider's instruments. Nothing here throws. */
export class StreamFactory {
  readonly catalog: Catalog;

  readonly #configuration: Configuration;

  /** By scope and name, the key of the last stream. */
  readonly #keys = new Map<string, string>();

  constructor(catalog: Catalog, configuration: Configuration) {
    this.catalog = catalog;
    this.#configuration = configuration;
  }

  warn({ name, scope }: Pick<InstrumentSpec, 'name' | 'scope'>, problem: string): void {
    const message = `The instrument ${quote(name)} of ${quote(scope.name)} ${problem}`;
    warnOnce(this, 'SHARDMETER_INSTRUMENT', message, message);
  }

  streamsOf<F>(spec: InstrumentSpec, make: MakeFamily<F>): Stream<F>[] {
    const views = this.#viewsOf(spec);
    const streams = new Map<string, Stream<F>>();

    for (const view of views.length > 0 ? views : [undefined]) {
      if (view?.aggregation?.type === AGGREGATION.drop) continue;

      try {
        const { key, definition } = this.#place(view?.name ?? spec.name, this.#define(spec, view));
        if (streams.has(key)) throw new Error('two views give it the same stream');
        this.#checkIsAlone(key, spec);

        const family = make(this.catalog, key, definition, { overflow: OVERFLOW });
        streams.set(key, { family, definition, processors: view?.attributesProcessors ?? [] });
      } catch (error) {
        this.warn(spec, `lacks a stream (${describeError(error)})`);
      }
    }
    return [...streams.values()];
  }

  #checkIsAlone(key: string, { scope }: InstrumentSpec): void {
    const name = plainKey(key);
    const id = JSON.stringify([scope, name]);
    if ((this.#keys.get(id) ?? key) !== key) {
      this.warn({ name, scope }, 'is registered twice in different ways. A view can rename one');
    }
    this.#keys.set(id, key);
  }

  #viewsOf(spec: InstrumentSpec): View[] {
    return this.#configuration.views.filter((view) => {
      if (!selects(view, spec)) return false;

      if (view.lostProcessors) {
        this.warn(
          spec,
          "keeps all its attributes in this worker. Give the worker's provider the views too",
        );
      }
      const suits = !isObservable(spec) || !isHistogram(resolve(spec, view.aggregation));
      if (!suits) this.warn(spec, 'is observable, so a view that makes it a histogram is ignored');
      return suits;
    });
  }

  #define(spec: InstrumentSpec, view: View | undefined): MetricDefinition {
    const preferences = this.#configuration.readers.map((reader) => reader[spec.type]);

    // A reader that drops an instrument leaves it out when it reads, since other outputs want it.
    const preferred = preferences
      .map(({ aggregation }) => resolve(spec, aggregation))
      .filter((one) => one.type !== AGGREGATION.drop && !(isObservable(spec) && isHistogram(one)));
    const aggregations = view || !preferred.length ? [resolve(spec, view?.aggregation)] : preferred;

    const limits = preferences.map(({ cardinalityLimit }) => cardinalityLimit);
    const limit =
      view?.aggregationCardinalityLimit ?? (Math.max(0, ...limits) || CARDINALITY_LIMIT);

    const shape = shapeOf(spec, aggregations);
    return {
      ...shape,
      scope: spec.scope,
      description: (view?.description ?? spec.description) || undefined,
      unit: spec.unit || undefined,
      maxSeries: Math.min(Math.ceil(limit), LARGEST_FAMILY),
      details: {
        type: spec.type,
        integer: spec.integer,
        fromView: view !== undefined,
        ...shape.details,
      } satisfies Details,
    };
  }

  /** The key of a stream. If the stream is there already, its first definition stands. */
  #place(name: string, wanted: MetricDefinition): { key: string; definition: MetricDefinition } {
    const plain = checkKey(plainKey(name));
    const marked = scopedKey(plain, wanted);
    const [atPlain, atMarked] = [plain, marked].map(
      (key) => this.catalog.families.find(key)?.definition,
    );

    if (atMarked) return { key: marked, definition: atMarked };
    if (atPlain && scopedKey(plain, atPlain) === marked) return { key: plain, definition: atPlain };

    const definition = { ...wanted, exportName: translatedName(plain, wanted) };
    return { key: atPlain ? marked : plain, definition };
  }
}
