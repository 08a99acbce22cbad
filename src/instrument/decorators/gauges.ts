import { types } from 'node:util';
import { MetricsError, quote } from '../../base/errors.js';
import { type Duration, durationNanos } from '../../base/units.js';
import type { GaugeOptions } from '../../catalog/options.js';
import { cached } from '../../metrics/derived-gauges.js';
import type { Gauge as GaugeMetric } from '../../metrics/gauge.js';
import { copyFunctionProperties } from '../wrappers.js';
import { Binding } from './binding.js';
import {
  type Callable,
  declaringClassName,
  decorate,
  type LegacyMember,
  type Member,
  replacing,
} from './decoration.js';
import { enrol, interceptField, onInstance } from './legacy-instances.js';
import { Population } from './population.js';
import { MetricRequest, type NamingOptions } from './request.js';
import type { Configurable, ValueDecorator } from './signatures.js';

export interface GaugeDecoratorOptions extends NamingOptions, GaugeOptions {}

export interface CachedGaugeOptions extends GaugeDecoratorOptions {
  /** How long a value is kept, by the registry's clock. */
  readonly timeout: Duration;
}

const READABLE = ['method', 'getter', 'field', 'accessor'] as const;

/** Members that share a name share a gauge, which has one function in a thread. */
const populations = new WeakMap<GaugeMetric, Population>();

function valueOf(member: Member, owner: object): unknown {
  const value: unknown = member.context
    ? (member.context as ClassFieldDecoratorContext).access.get(owner)
    : Reflect.get(owner, member.key);
  return member.kind === 'method' ? (value as Callable).call(owner) : value;
}

/** One decorated member, and the objects that it is read from. */
class GaugedMember {
  readonly #request: MetricRequest;
  readonly #member: Member;
  readonly #timeout: Duration | undefined;
  readonly #owners = new WeakSet<object>();
  #population = new Population();
  #binding: Binding<GaugeMetric> | undefined;

  constructor(request: MetricRequest, member: Member, timeout: Duration | undefined) {
    this.#request = request;
    this.#member = member;
    this.#timeout = timeout;
  }

  /** Registers the gauge the first time, or throws. */
  bind(className: string): Binding<GaugeMetric> {
    return (this.#binding ??= new Binding(this.#request.registry, () => this.#follow(className)));
  }

  add(owner: object): void {
    // Registering may read the gauge, so it comes first: the owner is still under construction.
    const binding = this.#binding ?? this.bind(declaringClassName(this.#member, owner) ?? '');
    if (!binding.current() || this.#owners.has(owner)) return;

    const read = (): unknown => valueOf(this.#member, owner);
    const { clock } = this.#request.registry;
    this.#owners.add(owner);
    this.#population.add(
      owner,
      this.#timeout === undefined ? read : cached(read, this.#timeout, clock),
    );
  }

  #follow(className: string): GaugeMetric {
    const gauge = this.#request.obtain(
      'gauge',
      this.#request.nameFor(className, this.#member.name),
    );
    const population = populations.get(gauge) ?? this.#population;
    const { merge = 'last' } = gauge.series.resolved.definition;

    this.#population = population;
    populations.set(gauge, population);
    gauge.follow(() => population.read(merge));
    return gauge;
  }
}

function watchLegacy(gauged: GaugedMember, member: LegacyMember): unknown {
  gauged.bind(declaringClassName(member) ?? '');
  if (member.isStatic) return gauged.add(member.home);

  onInstance(member, (instance) => gauged.add(instance));
  if (member.kind === 'field') return interceptField(member, {});

  const { body } = member;
  const enrolling = copyFunctionProperties<Callable>(function (...args) {
    enrol(this);
    return body.apply(this, args);
  }, body);
  return replacing(member, enrolling);
}

function watch(request: MetricRequest, member: Member, timeout?: Duration): unknown {
  if (types.isAsyncFunction(member.body)) {
    throw new MetricsError(
      'SHARDMETER_INVALID_OPTION',
      `The async method ${quote(member.name)} cannot be a gauge, which needs its value at once`,
    );
  }

  const gauged = new GaugedMember(request, member, timeout);
  if (!member.context) return watchLegacy(gauged, member);

  member.context.addInitializer(function (this: unknown) {
    gauged.add(this as object);
  });
  return undefined;
}

/**
 * Reads a method, a getter or a field as a gauge, without keeping its object alive.
 * Of several live instances the newest is read, unless `merge` says how they combine.
 *
 * @example
 * class Queue {
 *   \@Gauge({ merge: 'sum' }) size = 0; // Queue.size
 * }
 */
export const Gauge: Configurable<ValueDecorator, GaugeDecoratorOptions> = (...args: unknown[]) =>
  decorate('@Gauge', READABLE, args, (options: GaugeDecoratorOptions) => {
    const request = new MetricRequest('@Gauge', 'gauge', options);
    return (member) => watch(request, member);
  }) as never;

/**
 * A `@Gauge` that reads each instance at most once in each `timeout`.
 * The program's own calls of the member are not cached.
 *
 * @example
 * class Store {
 *   \@CachedGauge({ timeout: '30s' }) freeBlocks() { return statfsSync('/').bavail; }
 * }
 */
export const CachedGauge: (options: CachedGaugeOptions) => ValueDecorator = (...args: unknown[]) =>
  decorate('@CachedGauge', READABLE, args, (options: CachedGaugeOptions) => {
    const request = new MetricRequest('@CachedGauge', 'gauge', options, ['timeout']);
    const { timeout } = options;
    durationNanos('The timeout of @CachedGauge', timeout);
    return (member) => watch(request, member, timeout);
  }) as never;
