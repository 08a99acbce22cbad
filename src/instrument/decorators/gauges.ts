import { MetricsError, quote } from '../../base/errors.js';
import { type Duration, durationNanos } from '../../base/units.js';
import type { GaugeOptions } from '../../catalog/definitions/options.js';
import type { GaugeMerge } from '../../engine/definition.js';
import { isLive } from '../../engine/merge.js';
import { cached } from '../../metrics/derived-gauges.js';
import { combineReadings } from '../../metrics/gauge-values.js';
import type { Gauge as GaugeMetric } from '../../metrics/gauge.js';
import { type MetricRegistry, metrics } from '../../registry/registry.js';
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
import { interceptField, onInstance, track, tracksInstances } from './legacy-instances.js';
import { MetricSpec, type NamingOptions } from './spec.js';
import type { Configurable, ValueDecorator } from './signatures.js';
import { keepWith, WeakList } from './weak-list.js';

export interface GaugeDecoratorOptions extends NamingOptions, GaugeOptions {}

export interface CachedGaugeOptions extends GaugeDecoratorOptions {
  /** How long a value is kept, by the registry's clock. */
  readonly timeout: Duration;
}

const READABLE = ['method', 'getter', 'field', 'accessor'] as const;

/** Reads one member of one object. It refers to the object, so only that object keeps it alive. */
interface Reader {
  readonly member: GaugedMember;
  readonly read: () => unknown;
}

/** Members that share a name share a gauge, which has one function in a thread. */
const readersByGauge = new WeakMap<GaugeMetric, WeakList<Reader>>();

/** Null while no object is alive. Throws what a reader throws. */
function readAll(readers: WeakList<Reader>, merge: GaugeMerge): unknown {
  const readings = [];

  for (const { read } of readers) {
    const value = read() ?? null;
    if (merge === 'last') return value;
    readings.push({ value: typeof value === 'bigint' ? Number(value) : value });
  }
  return combineReadings(merge, readings).value;
}

function valueOf(member: Member, owner: object): unknown {
  const value: unknown = member.context
    ? (member.context as ClassFieldDecoratorContext).access.get(owner)
    : Reflect.get(owner, member.key);
  return member.kind === 'method' ? (value as Callable).call(owner) : value;
}

/** One decorated member, and the objects that it is read from. */
class GaugedMember {
  readonly #spec: MetricSpec;
  readonly #member: Member;
  readonly #timeout: Duration | undefined;
  readonly #owners = new WeakSet<object>();
  #readers = new WeakList<Reader>();
  /** Removes the gauge from the registry that it was last put in, if nobody else feeds it. */
  #withdraw: (() => void) | undefined;
  #registry: MetricRegistry | undefined;
  #binding: Binding<GaugeMetric> | undefined;

  constructor(spec: MetricSpec, member: Member, timeout: Duration | undefined) {
    this.#spec = spec;
    this.#member = member;
    this.#timeout = timeout;
    spec.onRegistryChange(() => this.#binding?.current());
  }

  /** Registers the gauge the first time, or throws. */
  bind(className: string): Binding<GaugeMetric> {
    return (this.#binding ??= new Binding(this.#spec, (registry) =>
      this.#follow(registry, className),
    ));
  }

  add(owner: object): void {
    // Registering may read the gauge, so it comes first: the owner is still under construction.
    const binding = this.#binding ?? this.bind(declaringClassName(this.#member, owner) ?? '');
    binding.current();
    if (this.#owners.has(owner)) return;

    const read = (): unknown => valueOf(this.#member, owner);
    const timeout = this.#timeout;
    const { clock } = this.#registry ?? metrics;
    const reader = {
      member: this,
      read: timeout === undefined ? read : cached(read, timeout, clock),
    };

    this.#owners.add(owner);
    this.#readers.add(keepWith(owner, reader));
  }

  #follow(registry: MetricRegistry, className: string): GaugeMetric {
    const name = this.#spec.nameFor(className, this.#member.name);
    const gauge = this.#spec.obtain(registry, 'gauge', name);
    const moved = registry !== this.#registry;

    // A gauge that was removed returns with the objects of all the members that shared it.
    const readers = readersByGauge.get(gauge) ?? (moved ? new WeakList<Reader>() : this.#readers);
    if (readers !== this.#readers) this.#readers.moveTo(readers, ({ member }) => member === this);
    if (moved) this.#withdraw?.();

    this.#readers = readers;
    this.#registry = registry;
    this.#withdraw = () => {
      const [reader] = readers;
      if (!reader && isLive(gauge.series) && gauge.getValue() === null) registry.remove(name);
    };

    const { merge = 'last' } = gauge.series.resolved.definition;
    if (!registry.catalog.settings.noop) readersByGauge.set(gauge, readers);
    gauge.follow(() => readAll(readers, merge));
    return gauge;
  }
}

function watchLegacy(gauged: GaugedMember, member: LegacyMember): unknown {
  gauged.bind(declaringClassName(member) ?? '');
  if (member.isStatic) return gauged.add(member.home);

  onInstance(member, (instance) => gauged.add(instance));
  if (member.kind === 'field') return interceptField(member, {});

  tracksInstances(member.home);
  const { body } = member;
  const tracking = copyFunctionProperties<Callable>(function (...args) {
    track(this);
    return body.apply(this, args);
  }, body);
  return replacing(member, tracking);
}

function watch(spec: MetricSpec, member: Member, timeout?: Duration): unknown {
  // By its tag, which another decorator's wrapper of an async function inherits.
  if (Object.prototype.toString.call(member.body) === '[object AsyncFunction]') {
    throw new MetricsError(
      'SHARDMETER_INVALID_OPTION',
      `The async method ${quote(member.name)} cannot be a gauge, which needs its value at once`,
    );
  }

  const gauged = new GaugedMember(spec, member, timeout);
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
    const spec = new MetricSpec('@Gauge', 'gauge', options);
    return (member) => watch(spec, member);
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
    const spec = new MetricSpec('@CachedGauge', 'gauge', options, ['timeout']);
    const { timeout } = options;
    durationNanos('The timeout of @CachedGauge', timeout);
    return (member) => watch(spec, member, timeout);
  }) as never;
