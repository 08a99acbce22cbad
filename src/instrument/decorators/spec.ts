// What a decorator's options say of its metric: the name, the settings and the registry.

import { checkBoolean, checkOptions, hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import {
  type CounterOptions,
  type GaugeOptions,
  type HistogramOptions,
  readOptions,
} from '../../catalog/definitions/options.js';
import type { MetricKind } from '../../engine/definition.js';
import type { Metric, MetricsByKind } from '../../metrics/metric.js';
import { checkKey, joinKeys, LONGEST_KEY, MetricName } from '../../names/metric-name.js';
import { checkTags, type Tags } from '../../names/tags.js';
import { type MetricRegistry, metrics } from '../../registry/registry.js';
import { SharedMetricRegistries } from '../../registry/shared-registries.js';
import { defaultRegistry, onDefaultChange } from './default-registry.js';

/** What every decorator and wrapper takes. */
export interface NamingOptions {
  /** In place of the member's or the function's own name. */
  readonly name?: string;
  /** Leaves the class's name out. */
  readonly absolute?: boolean;
  readonly tags?: Tags;
  /** A registry, or a shared one's name. By default `metrics`, or what `setDefaultRegistry` set. */
  readonly registry?: MetricRegistry | string;
}

const NAMING_KEYS = ['name', 'absolute', 'tags', 'registry'];
const TEXT_KEYS = ['description', 'unit'];
const SETTINGS_BY_KIND: Record<MetricKind, readonly string[]> = {
  counter: [...TEXT_KEYS, 'monotonic'],
  gauge: [...TEXT_KEYS, 'merge'],
  meter: TEXT_KEYS,
  histogram: [...TEXT_KEYS, 'reservoir', 'buckets'],
  timer: [...TEXT_KEYS, 'reservoir', 'buckets'],
};

function checkRegistryOption(label: string, registry: NamingOptions['registry']): void {
  const valid =
    typeof registry === 'string'
      ? registry !== '' && registry.length <= LONGEST_KEY
      : registry === undefined || hasMethods(registry, 'register', 'timer');
  if (valid) return;

  throw invalidOption(
    `The registry of ${label}`,
    "a MetricRegistry or a shared one's name",
    registry,
  );
}

/** The metric that a decorator asks for, checked before the class's name is known. */
export class MetricSpec {
  readonly name: string | undefined;
  readonly absolute: boolean;
  readonly #registry: NamingOptions['registry'];
  #named: MetricRegistry | undefined;
  readonly #tags: Tags;
  readonly #settings: CounterOptions & GaugeOptions & HistogramOptions;

  /** `ownKeys` are options that the decorator reads itself. */
  constructor(
    label: string,
    kind: MetricKind | undefined,
    options: NamingOptions,
    ownKeys: readonly string[] = [],
  ) {
    const settingKeys = kind ? SETTINGS_BY_KIND[kind] : [];
    checkOptions(label, options, [...NAMING_KEYS, ...settingKeys, ...ownKeys]);

    const { name, absolute = false, tags = {}, registry } = options;
    checkRegistryOption(label, registry);

    this.#registry = registry;
    this.name = name === undefined ? undefined : checkKey(name);
    this.absolute = checkBoolean('absolute', absolute);
    this.#tags = Object.fromEntries(checkTags(tags));
    this.#settings = Object.fromEntries(
      Object.entries(options).filter(([key]) => settingKeys.includes(key)),
    );
    if (kind) readOptions((this.knownRegistry ?? metrics).catalog.engine, kind, this.#settings);
  }

  /** The registry, unless its name has to be looked up first. Cheap enough for each call. */
  get knownRegistry(): MetricRegistry | undefined {
    const registry = this.#registry ?? defaultRegistry();
    if (typeof registry !== 'string') return registry;
    return this.#named?.catalog.isLive ? this.#named : undefined;
  }

  /**
   * The registry, if it exists. Classes are defined as they are imported, before a config is read,
   * and making a named registry then would fix its settings too early.
   */
  findRegistry(): MetricRegistry | undefined {
    const exists = this.knownRegistry || SharedMetricRegistries.names().includes(this.#sharedName);
    return exists ? this.requireRegistry() : undefined;
  }

  /** The registry, which is made if no registry has its name. */
  requireRegistry(): MetricRegistry {
    return (
      this.knownRegistry ?? (this.#named = SharedMetricRegistries.getOrCreate(this.#sharedName))
    );
  }

  /** Calls the listener when this follows the default registry, and that changes. */
  onRegistryChange(listener: () => void): void {
    if (this.#registry === undefined) onDefaultChange(this, listener);
  }

  /** The suffix goes on a default name only. */
  nameFor(className: string, member: string, suffix?: string): MetricName {
    const key = joinKeys(this.absolute ? '' : className, this.name ?? joinKeys(member, suffix));
    return new MetricName(key, this.#tags);
  }

  obtain<K extends MetricKind>(
    registry: MetricRegistry,
    kind: K,
    name: MetricName,
  ): MetricsByKind[K] {
    return this.#obtain(registry, kind, name) as MetricsByKind[K];
  }

  #obtain(registry: MetricRegistry, kind: MetricKind, name: MetricName): Metric {
    if (kind === 'gauge') return registry.gauge(name, undefined, this.#settings);
    return registry[kind](name, this.#settings);
  }

  get #sharedName(): string {
    return (this.#registry as string).toWellFormed();
  }
}
