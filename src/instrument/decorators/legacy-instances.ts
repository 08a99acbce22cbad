// With experimentalDecorators nothing runs when an instance is made. So an instance is tracked when
// it first shows itself: through a decorated member, or through the constructor of `@Instrumented`.

import { invalidOption, quote } from '../../base/errors.js';
import { copyMetadata } from '../wrappers.js';
import { warnUnmeasured } from './binding.js';
import { type LegacyMember, lineage } from './decoration.js';

/** It may be called more than once for one instance. */
type InstanceHook = (instance: object) => void;

const hooksByPrototype = new WeakMap<object, InstanceHook[]>();
const tracked = new WeakSet<object>();

/** Prototypes of the classes whose instances are tracked without the help of their fields. */
const watchedPrototypes = new WeakSet<object>();

/** Notes that a constructor or a method of this prototype tracks the instances. */
export function tracksInstances(prototype: object): void {
  for (const each of lineage(prototype).slice(0, -1)) watchedPrototypes.add(each);
}

/** Whether a class was compiled with `useDefineForClassFields`. Only its source shows that. */
function definesField({ home, key }: LegacyMember): boolean {
  const source = Function.prototype.toString.call(home.constructor);
  const [beforeMethods] = source.split(/\)\s*\{/, 1);
  const declarations = beforeMethods!.matchAll(/(?:^|[{;])\s*([\w$]+)\s*(?=[;=}])/gm);
  return [...declarations].some(([, name]) => name === key);
}

function warnIfUnreachable(member: LegacyMember): void {
  if (watchedPrototypes.has(member.home) || !definesField(member)) return;
  warnUnmeasured(
    `under experimentalDecorators nothing reaches the field ${quote(member.name)} of an instance. ` +
      `Put @Instrumented on the class ${quote(member.home.constructor.name)}.`,
  );
}

/** Frameworks that scan a class read the getters of its prototype, which is no instance. */
function isPrototype(object: object): boolean {
  return object.constructor?.prototype === object;
}

export function onInstance({ home }: LegacyMember, hook: InstanceHook): void {
  hooksByPrototype.set(home, [...(hooksByPrototype.get(home) ?? []), hook]);
}

function hooksOf(instance: object): InstanceHook[] {
  if (isPrototype(instance)) return [];
  return lineage(instance).flatMap((prototype) => hooksByPrototype.get(prototype) ?? []);
}

/** Takes the `this` of a call, whatever it is. It never throws. */
export function track(self: unknown): void {
  if (typeof self !== 'object' || self === null || tracked.has(self)) return;
  tracked.add(self);

  for (const hook of hooksOf(self)) {
    try {
      hook(self);
    } catch (error) {
      warnUnmeasured(error);
    }
  }
}

/**
 * Stands in for a field on the prototype, until an instance is assigned its own.
 * A field that is defined, as under `useDefineForClassFields`, goes past it.
 */
export function interceptField(
  member: LegacyMember,
  field: { unassigned?: () => unknown; assigned?: (value: unknown) => unknown },
): void {
  const { home, key } = member;

  // By then the class's own decorators have run.
  void Promise.resolve(member).then(warnIfUnreachable);

  // Another decorator of the same field may have come first.
  const earlier = Object.getOwnPropertyDescriptor(home, key);

  Object.defineProperty(home, key, {
    configurable: true,
    get(this: object): unknown {
      track(this);
      const value: unknown = earlier?.get ? earlier.get.call(this) : earlier?.value;
      return value !== undefined || isPrototype(this) ? value : field.unassigned?.();
    },
    set(this: object, given: unknown) {
      const value = field.assigned ? field.assigned(given) : given;
      const own = { value, writable: true, enumerable: true, configurable: true };

      if (earlier?.set) earlier.set.call(this, value);
      else Object.defineProperty(this, key, own);
      track(this);
    },
  });
}

/** Lets the libraries that noted the class before it was replaced recognise its stand-in. */
function impersonate(standIn: object, type: abstract new () => object): void {
  copyMetadata(standIn, type);
  for (const key of Reflect.ownKeys(type)) copyMetadata(standIn, type, key);
  Object.defineProperty(type.prototype, 'constructor', { value: standIn });

  // class-validator asks `standIn.prototype instanceof type` before it applies a class's rules.
  const hasInstance = type[Symbol.hasInstance];
  Reflect.defineProperty(type, Symbol.hasInstance, {
    configurable: true,
    value(this: unknown, value: unknown): boolean {
      return (this === type && value === type.prototype) || hasInstance.call(this, value);
    },
  });

  // A proxy has no source, by which NestJS tells a middleware class from a function.
  if (type.toString !== Function.prototype.toString) return;
  Reflect.defineProperty(type, 'toString', {
    configurable: true,
    writable: true,
    value(this: unknown): string {
      return Function.prototype.toString.call(this === standIn ? type : this);
    },
  });
}

/**
 * Under `experimentalDecorators`, makes `@Gauge`, `@CachedGauge` and `@Metric` take effect as soon as
 * an instance is constructed. Standard decorators do so by themselves, and there it changes nothing.
 *
 * @example
 * \@Instrumented
 * class Queue {
 *   \@Gauge size = 0;
 * }
 */
export function Instrumented<C extends abstract new (...args: never[]) => object>(
  type: C,
  context?: { readonly kind: 'class' },
): C {
  if (typeof type !== 'function' || (context !== undefined && context.kind !== 'class')) {
    throw invalidOption('What @Instrumented decorates', 'a class', type);
  }
  if (context) return type;

  // Unlike a subclass, a proxy shares the static fields and the prototype.
  const proxy: C = new Proxy(type, {
    construct(target, args, newTarget): object {
      const instance = Reflect.construct(target, args, newTarget) as object;
      for (const hook of hooksOf(instance)) hook(instance);

      // The fields of a subclass are yet to come, so its first use tracks it again.
      if (newTarget === proxy) tracked.add(instance);
      else tracked.delete(instance);
      return instance;
    },

    // Dependency injectors file what they know under the class itself, and look for it up this chain.
    getPrototypeOf: (target) =>
      Object.isExtensible(target) ? target : Reflect.getPrototypeOf(target),
  });

  impersonate(proxy, type);
  tracksInstances(type.prototype as object);
  return proxy;
}
