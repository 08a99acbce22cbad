// Hooks into code that is not ours. Each returns a function that removes the hook.

import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Undo } from './instrumentation.js';
import { copyFunctionProperties } from './wrappers.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/**
 * Replaces a method, on this one object, with what `wrap` makes of it. The replacement keeps the
 * method's name, length, properties and metadata. If somebody else has wrapped it in turn by the
 * time it is undone, ours stays in their chain and only passes calls on.
 */
export function wrapMethod(
  target: object,
  key: PropertyKey,
  wrap: (original: Method) => Method,
): Undo {
  const methods = target as Record<PropertyKey, Method>;
  const before = Object.getOwnPropertyDescriptor(target, key);

  // An inherited method is looked up at each call, since a tracer may yet patch the prototype.
  const original: Method = before
    ? methods[key]!
    : function (...args) {
        return (Object.getPrototypeOf(target) as typeof methods)[key]!.apply(this, args);
      };

  let current = wrap(original);
  const value = copyFunctionProperties<Method>(function (...args) {
    return current.apply(this, args);
  }, methods[key]!);

  const attributes = before && 'value' in before ? before : { configurable: true, writable: true };
  Object.defineProperty(target, key, { ...attributes, value });

  return () => {
    current = original;
    if (methods[key] !== value) return;

    if (before) Object.defineProperty(target, key, before);
    else delete methods[key];
  };
}

/** Tells `observe` of each call of a method, just before it runs. */
export function beforeMethod(
  target: object,
  key: PropertyKey,
  observe: (first: never, second: never, third: never) => void,
): Undo {
  return wrapMethod(
    target,
    key,
    (original) =>
      function (...args) {
        observe(args[0] as never, args[1] as never, args[2] as never);
        return original.apply(this, args);
      },
  );
}

export function onChannel<Message>(name: string, listener: (message: Message) => void): Undo {
  subscribe(name, listener as (message: unknown) => void);
  return () => unsubscribe(name, listener as (message: unknown) => void);
}
