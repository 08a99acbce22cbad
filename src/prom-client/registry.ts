import { checkOptions, checkText } from '../base/checks.js';
import { quote, warnOnce } from '../base/errors.js';
import { runAtOnce, type Steps } from '../base/steps.js';
import { wellKnownCatalog } from '../catalog/catalog-store.js';
import { include } from '../catalog/views/mounts.js';
import { processEngine } from '../engine/thread.js';
import { encodeTags, overlay, type TagPairs } from '../names/tags.js';
import { type MetricRegistry, registryOver } from '../registry/registry.js';
import { EVERYTHING, type Needs } from '../snapshot/capture.js';
import type { MetricFilter } from '../snapshot/filter.js';
import type { RegistrySnapshot } from '../snapshot/snapshot.js';
import { aggregateAll } from './aggregators.js';
import { ListCapture } from './capture.js';
import { Copies } from './copies.js';
import { type Listed, metricText, readerOf } from './listed.js';

import type { Metric } from './metric.js';

import {
  defaultRegistrars,
  OPENMETRICS_CONTENT_TYPE,
  PROMETHEUS_CONTENT_TYPE,
} from './registrar.js';
import { RemoteMetric } from './remote-metric.js';
import type { MetricData } from './samples.js';
import { earlierExports } from './package-copies.js';
import { Sharing } from './sharing.js';
import { type Labels, tagPairsOf } from './stored-labels.js';
import type {
  MetricObject,
  MetricObjectWithValues,
  MetricValue,
  OpenMetricsContentType,
  PrometheusContentType,
  RegistryContentType,
} from './types.js';

const CONTENT_TYPES: readonly string[] = [PROMETHEUS_CONTENT_TYPE, OPENMETRICS_CONTENT_TYPE];

const LONGEST_NAME = 256;

/** The default registry's name. A program's own names are kept apart from those that we give. */
export const DEFAULT_NAME = 'default';

export interface RegistryOptions {
  /** Makes it one registry with those of the same name in other threads, as `register` is. */
  readonly name?: string;
}

const sharings = new WeakMap<object, Sharing>();

const captures = new WeakMap<object, ListCapture>();

/** The registries that are read through their catalog, which must then have all that they show. */
const exposed = new WeakMap<object, Copies>();

/** Gives a registry a name unless it has one, and returns the name that it then has. */
export function nameRegistry(
  registry: Registry<RegistryContentType>,
  name: string,
  mayTakeOver = false,
): string {
  let sharing = sharings.get(registry);
  if (!sharing) {
    sharings.set(registry, (sharing = new Sharing(name, mayTakeOver, () => review(registry))));
    for (const [key, metric] of Object.entries(registry._metrics)) sharing.add(key, metric);
  }
  return sharing.name;
}

function defaultsOf({ _defaultLabels: labels }: Registry<RegistryContentType>): Labels | undefined {
  return Object.keys(labels).length > 0 ? labels : undefined;
}

function defaultTagsOf({ _defaultLabels: labels }: Registry<RegistryContentType>): TagPairs {
  return overlay([], tagPairsOf(labels ?? {}));
}

function storeSettings(registry: Registry<RegistryContentType>): void {
  if (!exposed.has(registry)) return;

  const { catalog } = sharings.get(registry)!;
  const tags = defaultTagsOf(registry);
  const exposedAs = registry.contentType === OPENMETRICS_CONTENT_TYPE ? 'openmetrics' : 'text';
  const stored = catalog.current();
  if (stored.exposedAs === exposedAs && encodeTags(stored.tags) === encodeTags(tags)) return;
  catalog.changeSettings(() => ({ tags, exposedAs }));
}

/** Programs change a registry's `_metrics` and its labels object themselves. */
function review(registry: Registry<RegistryContentType>): void {
  sharings.get(registry)!.withdrawAbsent(registry._metrics);
  exposed.get(registry)?.follow(Object.values(registry._metrics));
  storeSettings(registry);
}

function warnOfCopy(registry: Registry<RegistryContentType>, metric: Listed): void {
  if (readerOf(metric)) return;
  warnOnce(
    registry,
    'SHARDMETER_UNMEASURED',
    `${quote(metric.name)} is not a plain metric of shardmeter/prom-client, so it is copied from its ` +
      'get(). Other threads see the last copy, and a summary loses its quantiles.',
  );
}

export function withDefaults(data: MetricData, defaults: Labels | undefined): MetricData {
  if (!defaults || !data.values) return data;

  for (const sample of data.values) {
    const labels = (sample.labels = { ...sample.labels });
    for (const name of Object.keys(defaults)) labels[name] ||= defaults[name];
  }
  return data;
}

/**
 * A list of metrics, and their text. The admin server, the reporters and the other readers of
 * shardmeter take it as they take a `MetricRegistry`.
 *
 * @example
 * app.get('/metrics', async (request, response) => {
 *   response.type(register.contentType).send(await register.metrics());
 * });
 */
export class Registry<ContentType extends RegistryContentType = PrometheusContentType> {
  static readonly PROMETHEUS_CONTENT_TYPE: PrometheusContentType = PROMETHEUS_CONTENT_TYPE;
  static readonly OPENMETRICS_CONTENT_TYPE: OpenMetricsContentType = OPENMETRICS_CONTENT_TYPE;

  /** @internal */ declare static globalRegistry: Registry;

  /** @internal This thread's metrics, by name. */ _metrics: Record<string, Listed> = {};
  /** @internal */ _collectors: unknown[] = [];
  /** @internal */ _defaultLabels: Labels = {};
  /** @internal */ _contentType: ContentType;

  constructor(
    contentType: RegistryContentType = PROMETHEUS_CONTENT_TYPE,
    options?: RegistryOptions,
  ) {
    if (!CONTENT_TYPES.includes(contentType)) {
      throw new TypeError(`Content type ${contentType} is unsupported`);
    }
    this._contentType = contentType as ContentType;

    const { name } = checkOptions('a registry', options ?? {}, ['name']);
    if (name !== undefined) {
      nameRegistry(this, `named ${checkText("A registry's name", name, LONGEST_NAME)}`);
    }
  }

  /** A new registry with the metrics that some others have now. */
  static merge<T extends RegistryContentType = PrometheusContentType>(
    registries: Registry<T>[],
  ): Registry<T> {
    const { contentType } = registries[0]!;
    if (registries.some((registry) => registry.contentType !== contentType)) {
      throw new Error('Registers can only be merged if they have the same content type');
    }

    const merged = new Registry<T>(contentType);
    for (const metric of registries.flatMap((registry) => registry.getMetricsAsArray())) {
      merged.registerMetric(metric as never);
    }
    return merged;
  }

  /** One registry from what `getMetricsAsJSON()` gave in several processes. */
  static aggregate<T extends RegistryContentType>(
    metrics: object[],
    contentType: RegistryContentType = PROMETHEUS_CONTENT_TYPE,
  ): Registry<T> {
    const registry = new Registry<T>(contentType);
    for (const data of aggregateAll(metrics as MetricData[][])) {
      registry.registerMetric({ get: () => data, ...data } as never);
    }
    return registry;
  }

  get contentType(): ContentType {
    return this._contentType;
  }

  setContentType(contentType: RegistryContentType): void {
    if (!CONTENT_TYPES.includes(contentType)) {
      throw new Error(`Content type ${contentType} is unsupported`);
    }
    this._contentType = contentType as ContentType;
    storeSettings(this);
  }

  /** Labels for every series of this thread's scrapes. */
  setDefaultLabels(labels: object): void {
    this._defaultLabels = labels as Labels;
    storeSettings(this);
  }

  /** Throws if this thread has registered another metric of the name. */
  registerMetric<T extends string>(metric: Metric<T>): void {
    const { name } = metric;
    const existing: unknown = this._metrics[name];
    if (existing && existing !== metric) {
      throw new Error(`A metric with the name ${name} has already been registered.`);
    }

    this._metrics[name] = metric;
    sharings.get(this)?.add(String(name), metric);
    if (exposed.has(this)) warnOfCopy(this, metric);
  }

  /** A metric that this thread has registered. */
  getSingleMetric<T extends string>(name: string): Metric<T> | undefined {
    return this._metrics[name] as Metric<T> | undefined;
  }

  removeSingleMetric(name: string): void {
    delete this._metrics[name];
    sharings.get(this)?.remove(String(name));
  }

  /** Removes this thread's metrics and the default labels. The objects go on counting. */
  clear(): void {
    this._metrics = {};
    this._defaultLabels = {};
    sharings.get(this)?.remove();
    storeSettings(this);
  }

  resetMetrics(): void {
    for (const metric of listOf(this)) metric.reset();
  }

  /** The metrics of all threads, or those with one aggregator. */
  getMetricsAsArray(aggregator?: string): MetricObject[] {
    const metrics = listOf(this) as unknown as MetricObject[];
    return aggregator ? metrics.filter((metric) => metric.aggregator === aggregator) : metrics;
  }

  async getMetricsAsJSON(
    aggregator?: string,
  ): Promise<MetricObjectWithValues<MetricValue<string>>[]> {
    const defaults = defaultsOf(this);
    const metrics = this.getMetricsAsArray(aggregator) as unknown as Listed[];
    const all = await Promise.all(metrics.map((metric) => metric.get()));
    return all.map((data) => withDefaults(data as MetricData, defaults)) as never;
  }

  async getMetricsAsString<T extends string>(metric: Metric<T>): Promise<string> {
    return metricText(
      metric,
      () => defaultsOf(this),
      this.contentType === OPENMETRICS_CONTENT_TYPE,
    );
  }

  async getSingleMetricAsString(name: string): Promise<string> {
    const isRemote = (one: Listed): boolean => one instanceof RemoteMetric && one.name === name;
    const metric = this._metrics[name] ?? listOf(this).find(isRemote);
    return this.getMetricsAsString(metric as Metric);
  }

  /** The text for a scrape, with the values of all threads. */
  async metrics(): Promise<string> {
    const isOpenMetrics = this.contentType === OPENMETRICS_CONTENT_TYPE;
    const texts = await Promise.all(
      this.getMetricsAsArray().map((metric) => {
        // prom-client renames the object itself, and so for its other registries too.
        if (isOpenMetrics && metric.type === 'counter') {
          metric.name = metric.name.replace(/_total$/, '');
        }
        return this.getMetricsAsString(metric as never);
      }),
    );

    // Unlike join(), adding copies nothing. V8 makes one string of it all when that is used.
    const gap = isOpenMetrics ? '\n' : '\n\n';
    const body = texts.reduce((all, text, at) => (at === 0 ? text : all + gap + text), '');
    return body + (isOpenMetrics ? '\n# EOF\n' : '\n');
  }

  /** The values now. An async `collect()` is started, and its last values stand in. */
  snapshot(filter?: MetricFilter): RegistrySnapshot {
    return runAtOnce(this.captureSteps(EVERYTHING, filter));
  }

  /** @internal */
  captureSteps(needs: Needs, filter?: MetricFilter): Steps<RegistrySnapshot> {
    const capture =
      captures.get(this) ??
      new ListCapture(
        () => listOf(this),
        () => defaultTagsOf(this),
      );
    captures.set(this, capture);
    return capture.steps(needs, filter);
  }

  /** @internal Its catalog, for `include` and for the admin server's thread. */
  toRegistry(): MetricRegistry {
    const name = nameRegistry(this, `anonymous ${processEngine.uniqueKey()}`);
    const { catalog } = sharings.get(this)!;

    if (!exposed.has(this)) {
      const copies = wellKnownCatalog(`prom-client copies ${name}`);
      if (catalog.mounts().length === 0) include(catalog, copies, true);
      exposed.set(this, new Copies(copies));
      for (const metric of Object.values(this._metrics)) warnOfCopy(this, metric);
    }

    review(this);
    return registryOver(catalog);
  }
}

function listOf(registry: Registry<RegistryContentType>): Listed[] {
  const { _metrics: own } = registry;
  return (sharings.get(registry)?.list(own) as Listed[] | undefined) ?? Object.values(own);
}

/** The default registry. It is the same in every thread. */
export const register: Registry = new Registry();

if (!earlierExports) nameRegistry(register, DEFAULT_NAME);
defaultRegistrars.push(register);
Registry.globalRegistry = register;
