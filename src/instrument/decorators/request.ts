import { checkBoolean, checkOptions, hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import {
  type CounterOptions,
  type GaugeOptions,
  type HistogramOptions,
  readOptions,
} from '../../catalog/options.js';
import type { MetricKind } from '../../engine/definition.js';
import type { Metric, MetricsByKind } from '../../metrics/metric.js';
import { checkKey, joinKeys, MetricName } from '../../names/metric-name.js';
import { checkTags, type Tags } from '../../names/tags.js';
import { type MetricRegistry, metrics } from '../../registry/registry.js';

/** What every decorator and wrapper takes. */
export interface NamingOptions {
  /** In place of the member's or the function's own name. */
  readonly name?: string;
  /** Leaves the class's name out. */
  readonly absolute?: boolean;
  readonly tags?: Tags;
  /** `metrics` by default. */
  readonly registry?: MetricRegistry;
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

/** The metric that a decorator asks for, checked before the class's name is known. */
export class MetricRequest {
  readonly registry: MetricRegistry;
  readonly name: string | undefined;
  readonly absolute: boolean;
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

    const { name, absolute = false, tags = {}, registry = metrics } = options;
    if (!hasMethods(registry, 'register', 'timer')) {
      throw invalidOption(`The registry of ${label}`, 'a MetricRegistry', registry);
    }

    this.registry = registry;
    this.name = name === undefined ? undefined : checkKey(name);
    this.absolute = checkBoolean('absolute', absolute);
    this.#tags = Object.fromEntries(checkTags(tags));
    this.#settings = Object.fromEntries(
      Object.entries(options).filter(([key]) => settingKeys.includes(key)),
    );
    if (kind) readOptions(registry.catalog.engine, kind, this.#settings);
  }

  /** The suffix goes on a default name only. */
  nameFor(className: string, member: string, suffix?: string): MetricName {
    const key = joinKeys(this.absolute ? '' : className, this.name ?? joinKeys(member, suffix));
    return new MetricName(key, this.#tags);
  }

  obtain<K extends MetricKind>(kind: K, name: MetricName): MetricsByKind[K] {
    return this.#obtain(kind, name) as MetricsByKind[K];
  }

  #obtain(kind: MetricKind, name: MetricName): Metric {
    if (kind === 'gauge') return this.registry.gauge(name, undefined, this.#settings);
    return this.registry[kind](name, this.#settings);
  }
}
