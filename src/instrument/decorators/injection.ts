// `@Metric`, which puts a registry's metric in a field.

import { checkChoice } from '../../base/checks.js';
import { invalidOption, MetricsError, quote } from '../../base/errors.js';
import type {
  CounterOptions,
  GaugeOptions,
  HistogramOptions,
  MetricOptions,
} from '../../catalog/definitions/options.js';
import { METRIC_KINDS, type MetricKind } from '../../engine/definition.js';
import { isLive } from '../../engine/merge.js';
import { Counter } from '../../metrics/counter.js';
import { Gauge } from '../../metrics/gauge.js';
import { Histogram } from '../../metrics/histogram.js';
import { Meter } from '../../metrics/meter.js';
import { isMetric, type Metric as AnyMetric } from '../../metrics/metric.js';
import { Timer } from '../../metrics/timer.js';
import type { MetricName } from '../../names/metric-name.js';
import { type MetricRegistry, metrics } from '../../registry/registry.js';
import { ownMetadata } from '../wrappers.js';
import { warnUnmeasured } from './binding.js';
import { declaringClassName, decorate, type LegacyMember, type Member } from './decoration.js';
import { interceptField, onInstance } from './legacy-instances.js';
import { MetricSpec, type NamingOptions } from './spec.js';
import type { Configurable, FieldDecorator } from './signatures.js';
import { keepWith } from './weak-list.js';

/** With `kind` come the options of that kind. Without it, the field's metric or type decides. */
export type InjectionOptions = NamingOptions &
  (
    | { readonly kind?: undefined }
    | ({ readonly kind: 'counter' } & CounterOptions)
    | ({ readonly kind: 'gauge' } & GaugeOptions)
    | ({ readonly kind: 'meter' } & MetricOptions)
    | ({ readonly kind: 'histogram' | 'timer' } & HistogramOptions)
  );

const CLASSES = {
  counter: Counter,
  gauge: Gauge,
  meter: Meter,
  histogram: Histogram,
  timer: Timer,
};

function registerUnlessTaken(registry: MetricRegistry, name: MetricName, metric: AnyMetric): void {
  try {
    registry.register(name, metric);
  } catch (error) {
    // Asked afterwards, since another thread can take the name at any moment.
    if (!registry.getNames().includes(String(name))) throw error;
  }
}

/** The kind of the field's type, which `emitDecoratorMetadata` gives to `reflect-metadata`. */
function emittedKind(member: Member): MetricKind | undefined {
  if (member.context) return undefined;

  const type = ownMetadata('design:type', member.home, member.key);
  return METRIC_KINDS.find((kind) => CLASSES[kind] === type);
}

function unknownKind({ name }: Member): MetricsError {
  return new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    `The initial value of ${quote(name)} must be a metric, unless @Metric is given a kind, as in ` +
      "@Metric({ kind: 'timer' }). The field's type is used only under emitDecoratorMetadata, with " +
      'reflect-metadata loaded and the class of the metric imported as a value',
  );
}

/** The one metric that a decorated field has in all its objects. */
class FieldMetric {
  readonly #spec: MetricSpec;
  readonly #member: Member;
  readonly #kind: MetricKind | undefined;
  readonly #emittedKind: MetricKind | undefined;
  #shared: { registry: MetricRegistry; name: MetricName; metric: AnyMetric } | undefined;
  #isInFields = false;

  constructor(spec: MetricSpec, member: Member, kind: MetricKind | undefined) {
    this.#spec = spec;
    this.#member = member;
    this.#kind = kind;
    this.#emittedKind = emittedKind(member);
    spec.onRegistryChange(() => this.#carryOver());
  }

  /** Registers the metric, if that can be done yet, so that a conflict throws now. */
  declare(home: object): void {
    if (this.#kind && this.#spec.findRegistry()) this.#obtain(home, this.#kind);
  }

  /** The metric for a field of `self`, given the field's initial value. */
  supply(self: object, initial?: unknown): AnyMetric {
    const kind = this.#kind;
    const own = isMetric(initial) ? initial : undefined;
    const wanted = kind ?? own?.kind ?? this.#emittedKind;

    if (initial !== undefined && (!own || own.kind !== wanted)) {
      const expected = kind ? `a ${kind} or absent` : 'a metric, unless @Metric is given a kind';
      throw invalidOption(`The initial value of ${quote(this.#member.name)}`, expected, initial);
    }
    if (!wanted) throw unknownKind(this.#member);

    // Nothing else refers to a static field's decorator once it has run.
    if (this.#member.isStatic) keepWith(self, this);
    this.#isInFields = true;
    return this.#obtain(self, wanted, own);
  }

  #obtain(self: object, kind: MetricKind, own?: AnyMetric): AnyMetric {
    const registry = this.#spec.requireRegistry();
    const shared = this.#shared;

    // A closed registry must not stop the program from making its objects.
    if (shared?.registry === registry && shared.metric.kind === kind) {
      if (isLive(shared.metric.series) || !registry.catalog.isLive) return shared.metric;
    }

    const name = this.#spec.nameFor(
      declaringClassName(this.#member, self) ?? '',
      this.#member.name,
    );
    if (own) registerUnlessTaken(registry, name, own);
    this.#shared = { registry, name, metric: this.#spec.obtain(registry, kind, name) };
    return this.#shared.metric;
  }

  /**
   * Objects made at import have a metric of `metrics`, and their fields cannot be reached. So when a
   * default registry is set, that metric is registered there too.
   */
  #carryOver(): void {
    const shared = this.#shared;
    if (!this.#isInFields || shared?.registry !== metrics || !isLive(shared.metric.series)) return;

    this.#shared = undefined;
    try {
      registerUnlessTaken(this.#spec.requireRegistry(), shared.name, shared.metric);
    } catch (error) {
      warnUnmeasured(error);
    }
  }
}

function injectLegacy(metric: FieldMetric, member: LegacyMember, hasKind: boolean): void {
  const { key, home } = member;
  const fill = (owner: object): void => {
    Reflect.set(owner, key, metric.supply(owner, Reflect.get(owner, key)));
  };
  if (member.isStatic) return fill(home);

  metric.declare(home);
  onInstance(member, (instance) => {
    if (!Object.hasOwn(instance, key)) return;

    // An empty field without a kind may yet be assigned a metric, so its first use decides.
    if (hasKind || Reflect.get(instance, key) !== undefined) fill(instance);
    else Reflect.deleteProperty(instance, key);
  });
  interceptField(member, {
    unassigned: () => metric.supply(home),
    assigned: (value) => metric.supply(home, value),
  });
}

function inject(spec: MetricSpec, member: Member, kind: MetricKind | undefined): unknown {
  const metric = new FieldMetric(spec, member, kind);
  if (!member.context) return injectLegacy(metric, member, kind !== undefined);

  function init(this: object, initial: unknown): AnyMetric {
    return metric.supply(this, initial);
  }
  return member.kind === 'accessor' ? { init } : init;
}

/**
 * Fills a field with the registry's metric of a `kind`, or registers the metric that the field
 * starts with. All instances, in all threads, record into the one that was registered first.
 *
 * @example
 * class Uploads {
 *   \@Metric({ kind: 'counter' }) retries!: Counter; // Uploads.retries
 *   \@Metric sizes = new Histogram(new UniformReservoir());
 * }
 */
export const Metric: Configurable<FieldDecorator, InjectionOptions> = (...args: unknown[]) =>
  decorate('@Metric', ['field', 'accessor'], args, (options: InjectionOptions) => {
    const kind = options?.kind;
    if (kind !== undefined) checkChoice('The kind of @Metric', kind, METRIC_KINDS);

    const spec = new MetricSpec('@Metric', kind, options, ['kind']);
    return (member) => inject(spec, member, kind);
  }) as never;
