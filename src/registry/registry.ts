import { checkChoice, checkFunction, checkOptions, hasMethods } from '../base/checks.js';
import { invalidOption, MetricsError } from '../base/errors.js';
import { adopt } from '../catalog/adoption.js';
import {
  attachCatalog,
  createCatalog,
  type RegistryOptions,
  shareCatalog,
  wellKnownCatalog,
} from '../catalog/catalog-store.js';
import { Catalog } from '../catalog/catalog.js';
import { LiveMap } from '../catalog/series/live-map.js';
import { include, locate, mount, sourcesOf } from '../catalog/views/mounts.js';
import {
  type AnyOptions,
  checkTagNames,
  type CounterOptions,
  type FamilyOptions,
  type GaugeOptions,
  type HistogramFamilyOptions,
  type HistogramOptions,
  type MetricOptions,
  readOptions,
} from '../catalog/definitions/options.js';
import type { SeriesEntry } from '../catalog/series/series-entry.js';
import type { Source } from '../catalog/views/view.js';
import type { AccumulatorOperation, MetricKind } from '../engine/definition.js';
import { type Accumulator, ACCUMULATOR_OPERATIONS } from '../metrics/accumulator.js';
import type { Clock } from '../metrics/clock.js';
import type { Counter } from '../metrics/counter.js';
import type { Gauge } from '../metrics/gauge.js';
import type { Histogram } from '../metrics/histogram.js';
import type { Meter } from '../metrics/meter.js';
import { isMetric, type Metric, type MetricsByKind } from '../metrics/metric.js';
import { noopMetrics } from '../metrics/noop.js';
import type { Timer } from '../metrics/timer.js';
import {
  checkKey,
  MetricName,
  type Name,
  type ParsedName,
  parseName,
} from '../names/metric-name.js';
import type { Tags } from '../names/tags.js';
import type { MetricFilter } from '../snapshot/filter.js';
import type { RegistrySnapshot } from '../snapshot/snapshot.js';
import { dottedName } from './dotted-name.js';
import { type Family, familyIn, noopFamily } from './family.js';
import { entriesOf, isMetricSet, type MetricSet } from './metric-set.js';
import { RegistryReader } from './registry-reader.js';
import { removeByName, removeWhere } from './removal.js';

declare const brand: unique symbol;

/** A registry in a form that `workerData`, `postMessage` and piscina can carry. */
export interface RegistryHandle {
  readonly [brand]: 'RegistryHandle';
}

/** A registry of `shardmeter/prom-client`. */
export interface IncludableRegistry {
  readonly contentType: string;
  snapshot(filter?: MetricFilter): RegistrySnapshot;
}

/** What `include` returns. */
export interface Inclusion extends Disposable {
  /** Takes the other registry's metrics out again, in every thread. */
  stop(): void;
}

/** Another API's registry gives the catalog that its metrics lie in. */
export function registryBehind(source: unknown): MetricRegistry | undefined {
  // By shape, since the source may come from another copy of the package.
  if (hasMethods(source, 'toRegistry')) {
    return (source as { toRegistry(): MetricRegistry }).toRegistry();
  }
  return hasMethods(source, 'share', 'counter') ? (source as MetricRegistry) : undefined;
}

const DEFAULT_REGISTRY_KEY = 'default';

const registries = new WeakMap<Catalog, MetricRegistry>();

/** This thread's one registry object for a catalog. */
export function registryOver(catalog: Catalog): MetricRegistry {
  return registries.get(catalog) ?? new MetricRegistry(catalog);
}

/**
 * Metrics by name, the same in every thread that has the registry. The methods that make a metric
 * return the existing one if there is one, and throw if its kind or options are different.
 *
 * @example
 * const registry = new MetricRegistry({ tags: { service: 'billing' } });
 * new Worker(file, { workerData: registry.share() });
 * // In the worker: MetricRegistry.attach(workerData).counter('jobs').inc();
 */
export class MetricRegistry extends RegistryReader implements Disposable {
  /** @internal */
  readonly catalog: Catalog;

  /** For the common call with a string and no options, which so costs one lookup. */
  readonly #byText = new LiveMap<string, SeriesEntry>();

  /** Being a no-op is a state of the registry, so that it holds in every thread. */
  readonly #noop: MetricsByKind | undefined;

  constructor(options?: RegistryOptions);
  /** @internal */
  constructor(catalog: Catalog);
  constructor(origin: RegistryOptions | Catalog = {}) {
    super();
    this.catalog = origin instanceof Catalog ? origin : createCatalog(origin);
    this.#noop = this.catalog.settings.noop ? noopMetrics() : undefined;
    registries.set(this.catalog, this);
  }

  /**
   * Joins parts with dots, as Dropwizard's method does, and skips those that are empty. A class
   * stands for its name.
   *
   * @example
   * metrics.timer(MetricRegistry.name(OrderService, 'place')); // OrderService.place
   */
  static override readonly name = dottedName as typeof dottedName & string;

  /** The registry that a handle from `share()` stands for. */
  static attach(handle: RegistryHandle): MetricRegistry {
    return registryOver(attachCatalog(handle));
  }

  /** @internal */
  get clock(): Clock {
    return this.catalog.clock;
  }

  /** A handle for another thread. From here on the registry lasts until it is closed. */
  share(): RegistryHandle {
    this.publishCollected();
    return shareCatalog(this.catalog) as unknown as RegistryHandle;
  }

  counter(name: Name, options?: CounterOptions): Counter {
    return this.#obtain('counter', name, options);
  }

  /** With `read`, that function gives this thread's value of the gauge. */
  gauge<T = unknown>(name: Name, read?: () => T, options?: GaugeOptions): Gauge<T> {
    if (read !== undefined) checkFunction("A gauge's second argument", read);
    return this.#obtain('gauge', name, options, undefined, read) as Gauge<T>;
  }

  meter(name: Name, options?: MetricOptions): Meter {
    return this.#obtain('meter', name, options);
  }

  histogram(name: Name, options?: HistogramOptions): Histogram {
    return this.#obtain('histogram', name, options);
  }

  timer(name: Name, options?: HistogramOptions): Timer {
    return this.#obtain('timer', name, options);
  }

  /** The greatest, least or sum of values between the snapshots of a `SnapshotService`. */
  accumulator(
    name: Name,
    operation: AccumulatorOperation,
    options: MetricOptions = {},
  ): Accumulator {
    checkChoice("An accumulator's operation", operation, ACCUMULATOR_OPERATIONS);
    checkOptions('an accumulator', options, ['tags', 'description', 'unit']);
    return this.#obtain('gauge', name, options, operation) as Accumulator;
  }

  counterFamily<const T extends string>(
    name: Name,
    tagNames: readonly T[],
    options?: CounterOptions & FamilyOptions,
  ): Family<Counter, T> {
    return this.#family('counter', name, tagNames, options);
  }

  gaugeFamily<const T extends string>(
    name: Name,
    tagNames: readonly T[],
    options?: GaugeOptions & FamilyOptions,
  ): Family<Gauge, T> {
    return this.#family('gauge', name, tagNames, options);
  }

  meterFamily<const T extends string>(
    name: Name,
    tagNames: readonly T[],
    options?: MetricOptions & FamilyOptions,
  ): Family<Meter, T> {
    return this.#family('meter', name, tagNames, options);
  }

  histogramFamily<const T extends string>(
    name: Name,
    tagNames: readonly T[],
    options?: HistogramFamilyOptions,
  ): Family<Histogram, T> {
    return this.#family('histogram', name, tagNames, options);
  }

  timerFamily<const T extends string>(
    name: Name,
    tagNames: readonly T[],
    options?: HistogramFamilyOptions,
  ): Family<Timer, T> {
    return this.#family('timer', name, tagNames, options);
  }

  /** Adds a metric made with `new`, with what it has recorded, or a set. A name in use throws. */
  register<M extends Metric | MetricSet>(name: Name, metric: M): M {
    if (isMetricSet(metric)) {
      this.registerAll(metric, name);
    } else if (!isMetric(metric)) {
      throw invalidOption('What is registered', 'a metric or a metric set', metric);
    } else if (!this.#noop) {
      adopt(...this.#locate(name), metric);
    }
    return metric;
  }

  /**
   * Registers the metrics that a set has now. A registry instead stays live under the prefix, with
   * what it gains and loses, until the prefix is removed.
   */
  registerAll(set: MetricSet, prefix: Name = ''): void {
    if (this.#noop) return;

    const child = (set as Partial<MetricRegistry> | undefined)?.catalog;
    if (child) {
      const { key, pairs } = MetricName.join(prefix);
      mount(this.catalog, child, { key: key && checkKey(key), pairs });
      return this.refreshListeners();
    }

    for (const [name, metric] of entriesOf(set)) {
      this.register(MetricName.join(prefix, name), metric);
    }
  }

  /**
   * Shows another registry's metrics among this one's, in every thread, with what it gains and loses.
   * Where both have a name, the other's metric is shown.
   *
   * @example
   * import { register } from 'shardmeter/prom-client';
   * metrics.include(register);
   */
  include(other: MetricRegistry | IncludableRegistry): Inclusion {
    const child = registryBehind(other);
    if (!child) {
      const expected = 'a MetricRegistry, or a Registry of shardmeter/prom-client';
      throw invalidOption('What is included', expected, other);
    }

    const undo = this.#noop ? undefined : include(this.catalog, child.catalog);
    this.refreshListeners();

    const stop = (): void => {
      undo?.();
      this.refreshListeners();
    };
    return { stop, [Symbol.dispose]: stop };
  }

  /**
   * Removes a series in every thread or, given its name, a family or a child registry. It also takes
   * a string from `getNames()`. True if there was something to remove.
   */
  remove(name: Name): boolean {
    return removeByName(this.catalog, name, () => this.refreshListeners());
  }

  /** A scope leaves the global metrics alone. */
  removeMatching(filter: MetricFilter): void {
    removeWhere(this.catalog, checkFunction('A filter', filter));
  }

  /** Removes everything, in every thread, and gives the memory back. Kept handles are harmless. */
  close(): void {
    const { catalog } = this;
    const isDefault = catalog.entry.is(metrics.catalog.entry);

    if (isDefault || catalog.group?.global === catalog) {
      throw new MetricsError(
        'SHARDMETER_INVALID_STATE',
        `${isDefault ? 'The default' : "A provider's global"} registry cannot be closed. ` +
          'Use removeMatching() to empty it.',
      );
    }
    catalog.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  sources(): readonly Source[] {
    const { catalog } = this;
    const global = catalog.key && catalog.isLive ? catalog.group?.global : undefined;
    return [...sourcesOf(catalog), ...(global ? sourcesOf(global) : [])];
  }

  #locate(name: Name, tags?: Tags): [Catalog, ParsedName] {
    const parsed = parseName(name, tags);
    this.catalog.checkTagNames(parsed.pairs.map(([tagName]) => tagName));
    return locate(this.catalog, parsed);
  }

  #obtain<K extends MetricKind>(
    kind: K,
    name: Name,
    options?: AnyOptions,
    operation?: AccumulatorOperation,
    read?: () => unknown,
  ): MetricsByKind[K] {
    if (this.#noop) return this.#noop[kind];

    const plain = typeof name === 'string' && options === undefined && read === undefined;
    let seriesEntry = plain ? this.#byText.get(name) : undefined;

    if (seriesEntry?.metric.kind !== kind) {
      const registration = readOptions(
        this.catalog.engine,
        kind,
        options === undefined ? {} : options,
      );
      const [catalog, parsed] = this.#locate(name, options?.tags);
      seriesEntry = catalog.obtain(parsed, {
        ...registration,
        read,
        requested: { ...registration.requested, operation },
      });
      if (plain && catalog === this.catalog) this.#byText.set(name, seriesEntry);
    }
    return seriesEntry.metric as MetricsByKind[K];
  }

  #family<K extends MetricKind>(
    kind: K,
    name: Name,
    tagNames: readonly string[],
    options: AnyOptions = {},
  ): Family<MetricsByKind[K]> {
    if (this.#noop) return noopFamily(this.#noop[kind]);

    const names = checkTagNames(tagNames);
    const registration = readOptions(this.catalog.engine, kind, options, names);
    this.catalog.checkTagNames(names);

    const family = familyIn(...this.#locate(name, options.tags), names, registration);
    return family as Family<MetricsByKind[K]>;
  }
}

/** The default registry: the same one in every worker that is started after this import. */
export const metrics: MetricRegistry = registryOver(wellKnownCatalog(DEFAULT_REGISTRY_KEY));
