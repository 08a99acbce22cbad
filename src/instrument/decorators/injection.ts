import { checkChoice } from '../../base/checks.js';
import { invalidOption, MetricsError, quote } from '../../base/errors.js';
import type {
  CounterOptions,
  GaugeOptions,
  HistogramOptions,
  MetricOptions,
} from '../../catalog/options.js';
import { METRIC_KINDS, type MetricKind } from '../../engine/definition.js';
import { isLive } from '../../engine/merge.js';
import { Counter } from '../../metrics/counter.js';
import { Gauge } from '../../metrics/gauge.js';
import { Histogram } from '../../metrics/histogram.js';
import { Meter } from '../../metrics/meter.js';
import { isMetric, type Metric as AnyMetric } from '../../metrics/metric.js';
import { Timer } from '../../metrics/timer.js';
import type { MetricName } from '../../names/metric-name.js';
import type { MetricRegistry } from '../../registry/registry.js';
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

/** The metric for a field of `self`, given the field's initial value. */
type Supplier = (self: unknown, initial?: unknown) => AnyMetric;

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

function supplier(spec: MetricSpec, member: Member, kind: MetricKind | undefined): Supplier {
  const typeKind = emittedKind(member);
  let shared: { registry: MetricRegistry; name: MetricName; metric: AnyMetric } | undefined;

  // The fields that are filled cannot be reached, so their metric is listed in the new registry.
  spec.onRegistryChange(() => {
    if (!shared || !isLive(shared.metric.series)) return;
    try {
      registerUnlessTaken(spec.requireRegistry(), shared.name, shared.metric);
    } catch (error) {
      warnUnmeasured(error);
    }
  });

  return (self, initial) => {
    const own = isMetric(initial) ? initial : undefined;
    const wanted = kind ?? own?.kind ?? typeKind;
    if (initial !== undefined && (!own || own.kind !== wanted)) {
      const expected = kind ? `a ${kind} or absent` : 'a metric, unless @Metric is given a kind';
      throw invalidOption(`The initial value of ${quote(member.name)}`, expected, initial);
    }
    if (!wanted) throw unknownKind(member);

    // A closed registry must not stop the program from making its objects.
    const registry = spec.requireRegistry();
    if (shared?.registry === registry && shared.metric.kind === wanted) {
      if (isLive(shared.metric.series) || !registry.catalog.isLive) return shared.metric;
    }

    const name = spec.nameFor(declaringClassName(member, self) ?? '', member.name);
    if (own) registerUnlessTaken(registry, name, own);
    shared = { registry, name, metric: spec.obtain(registry, wanted, name) };
    return shared.metric;
  };
}

function injectLegacy(spec: MetricSpec, member: LegacyMember, kind: MetricKind | undefined): void {
  const { key, home } = member;
  const supply = supplier(spec, member, kind);
  const fill = (owner: object): void => {
    Reflect.set(owner, key, supply(owner, Reflect.get(owner, key)));
  };
  if (member.isStatic) {
    keepWith(home, spec);
    return fill(home);
  }

  // A conflict shows now, and not in some later read of the field.
  const registry = kind && spec.findRegistry();
  if (registry) spec.obtain(registry, kind, spec.nameFor(declaringClassName(member)!, member.name));

  onInstance(member, (instance) => {
    if (!Object.hasOwn(instance, key)) return;

    // An empty field without a kind may yet be assigned a metric, so its first use decides.
    if (kind || Reflect.get(instance, key) !== undefined) fill(instance);
    else Reflect.deleteProperty(instance, key);
  });
  interceptField(member, {
    unassigned: () => supply(home),
    assigned: (value) => supply(home, value),
  });
}

function inject(spec: MetricSpec, member: Member, kind: MetricKind | undefined): unknown {
  if (!member.context) return injectLegacy(spec, member, kind);

  const supply = supplier(spec, member, kind);
  function init(this: unknown, initial: unknown): AnyMetric {
    if (member.isStatic) keepWith(this as object, spec);
    return supply(this, initial);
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
