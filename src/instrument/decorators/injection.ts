import { checkChoice } from '../../base/checks.js';
import { invalidOption, quote } from '../../base/errors.js';
import type {
  CounterOptions,
  GaugeOptions,
  HistogramOptions,
  MetricOptions,
} from '../../catalog/options.js';
import { METRIC_KINDS, type MetricKind } from '../../engine/definition.js';
import { isLive } from '../../engine/merge.js';
import { isMetric, type Metric as AnyMetric } from '../../metrics/metric.js';
import type { MetricName } from '../../names/metric-name.js';
import type { MetricRegistry } from '../../registry/registry.js';
import { declaringClassName, decorate, type LegacyMember, type Member } from './decoration.js';
import { interceptField, onInstance } from './legacy-instances.js';
import { MetricRequest, type NamingOptions } from './request.js';
import type { Configurable, FieldDecorator } from './signatures.js';

/** With `kind` come the options of that kind. Without it, the field brings its own metric. */
export type InjectionOptions = NamingOptions &
  (
    | { readonly kind?: undefined }
    | ({ readonly kind: 'counter' } & CounterOptions)
    | ({ readonly kind: 'gauge' } & GaugeOptions)
    | ({ readonly kind: 'meter' } & MetricOptions)
    | ({ readonly kind: 'histogram' | 'timer' } & HistogramOptions)
  );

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

function supplier(request: MetricRequest, member: Member, kind: MetricKind | undefined): Supplier {
  let shared: AnyMetric | undefined;

  return (self, initial) => {
    const own = isMetric(initial) ? initial : undefined;
    const wanted = kind ?? own?.kind;
    if (!wanted || (initial !== undefined && own?.kind !== wanted)) {
      const expected = kind ? `a ${kind} or absent` : 'a metric, unless @Metric is given a kind';
      throw invalidOption(`The initial value of ${quote(member.name)}`, expected, initial);
    }

    // A closed registry must not stop the program from making its objects.
    const { registry } = request;
    if (shared?.kind === wanted && (isLive(shared.series) || !registry.catalog.isLive)) {
      return shared;
    }

    const name = request.nameFor(declaringClassName(member, self) ?? '', member.name);
    if (own) registerUnlessTaken(registry, name, own);
    return (shared = request.obtain(wanted, name));
  };
}

function injectLegacy(supply: Supplier, member: LegacyMember, hasKind: boolean): void {
  const { key, home } = member;
  const fill = (owner: object): void => {
    Reflect.set(owner, key, supply(owner, Reflect.get(owner, key)));
  };
  if (member.isStatic) return fill(home);

  // A conflict shows now, and not in some later read of the field.
  if (hasKind) supply(home);

  onInstance(member, (instance) => {
    // An empty field without a kind may yet be assigned by the constructor.
    const defined = Object.hasOwn(instance, key);
    if (defined && (hasKind || Reflect.get(instance, key) !== undefined)) fill(instance);
  });
  interceptField(member, {
    unassigned: hasKind ? () => supply(home) : undefined,
    assigned: (value) => supply(home, value),
  });
}

function inject(request: MetricRequest, member: Member, kind: MetricKind | undefined): unknown {
  const supply = supplier(request, member, kind);
  if (!member.context) return injectLegacy(supply, member, kind !== undefined);

  function init(this: unknown, initial: unknown): AnyMetric {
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

    const request = new MetricRequest('@Metric', kind, options, ['kind']);
    return (member) => inject(request, member, kind);
  }) as never;
