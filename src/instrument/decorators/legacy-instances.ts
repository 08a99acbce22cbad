// With experimentalDecorators nothing runs when an instance is made. So an instance is enrolled when
// it first shows itself: through a decorated member, or through the constructor of `@Instrumented`.

import { invalidOption } from '../../base/errors.js';
import { warnUnmeasured } from './binding.js';
import { type LegacyMember, lineage } from './decoration.js';

/** It may be called more than once for one instance. */
type InstanceHook = (instance: object) => void;

const hooksByPrototype = new WeakMap<object, InstanceHook[]>();
const enrolled = new WeakSet<object>();

export function onInstance({ home }: LegacyMember, hook: InstanceHook): void {
  hooksByPrototype.set(home, [...(hooksByPrototype.get(home) ?? []), hook]);
}

function hooksOf(instance: object): InstanceHook[] {
  // Frameworks that scan a class read the getters of its prototype, which is no instance.
  if (instance.constructor?.prototype === instance) return [];
  return lineage(instance).flatMap((prototype) => hooksByPrototype.get(prototype) ?? []);
}

/** Takes the `this` of a call, whatever it is. It never throws. */
export function enrol(self: unknown): void {
  if (typeof self !== 'object' || self === null || enrolled.has(self)) return;
  enrolled.add(self);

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
  { home, key }: LegacyMember,
  field: { unassigned?: () => unknown; assigned?: (value: unknown) => unknown },
): void {
  // Another decorator of the same field may have come first.
  const earlier = Object.getOwnPropertyDescriptor(home, key);

  Object.defineProperty(home, key, {
    configurable: true,
    get(this: object): unknown {
      enrol(this);
      return field.unassigned ? field.unassigned() : earlier?.get?.call(this);
    },
    set(this: object, given: unknown) {
      const value = field.assigned ? field.assigned(given) : given;
      const own = { value, writable: true, enumerable: true, configurable: true };

      if (earlier?.set) earlier.set.call(this, value);
      else Object.defineProperty(this, key, own);
      enrol(this);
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

      // The fields of a subclass are yet to come, so its first use enrols it again.
      if (newTarget === proxy) enrolled.add(instance);
      else enrolled.delete(instance);
      return instance;
    },

    // Dependency injectors file what they know under the class itself, and look for it up this chain.
    getPrototypeOf: (target) =>
      Object.isExtensible(target) ? target : Reflect.getPrototypeOf(target),
  });

  Object.defineProperty(type.prototype, 'constructor', { value: proxy });
  return proxy;
}
