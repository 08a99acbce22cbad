// The one way into a library's code. A library may change any member that we rely on, so each hook
// checks the shape of its target and contains its own errors. The first failure removes the hooks
// and gives one warning, and the application goes on as if it had never been measured.

import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { describeError, MetricsError, warn } from '../base/errors.js';
import type { Undo } from './instrumentation.js';
import { describeLibrary } from './library-version.js';
import { copyFunctionProperties } from './wrappers.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** What a hook wants of the rest of one call. */
export interface Sequel {
  /** The method is not called, and its caller gets this. */
  readonly answer?: unknown;
  /** The caller gets what this returns, or the method's own result if that is undefined. */
  returned?(result: unknown): unknown;
  /** The error goes on to the caller. */
  threw?(error: unknown): void;
}

interface Emitter {
  on(event: string, listener: Method): unknown;
  removeListener(event: string, listener: Method): unknown;
}

/** The hooks into one library that stand or fall together. */
export class Hooks {
  readonly #library: string;
  /** All parts of it share one warning. */
  readonly #whole: Hooks;
  readonly #undos: Undo[] = [];
  readonly #failureUndos: Undo[] = [];
  #installing = false;
  #active = true;
  #warned = false;

  /** `library` is the name of an npm package, or of a module such as `node:http`. */
  constructor(library: string, whole?: Hooks) {
    this.#library = library;
    this.#whole = whole ?? this;
  }

  /**
   * Runs `install`, and returns what removes its hooks. Only a `MetricsError`, which is the user's
   * mistake, is thrown.
   *
   * A hook that is added later, as on one connection, stays until its own undoing is called or its
   * object is collected. So what has begun is counted to its end.
   */
  static install(library: string, install: (hooks: Hooks) => void): Undo {
    const hooks = new Hooks(library);
    hooks.install(install);
    return () => hooks.stop();
  }

  /** As the static method, for hooks that exist already. It gives what `install` returns. */
  install<R>(install: (hooks: Hooks) => R): R | undefined {
    this.#installing = true;
    try {
      return install(this);
    } catch (error) {
      if (!(error instanceof MetricsError)) return void this.fail(error);
      this.stop();
      throw error;
    } finally {
      this.#installing = false;
    }
  }

  /** Hooks that are stopped with these, but whose failure leaves these in place. */
  part(install: (hooks: Hooks) => void = () => {}): Hooks {
    const part = new Hooks(this.#library, this.#whole);
    part.install(install);
    this.onStop(() => part.stop());
    return part;
  }

  /** False once stopped or failed. A hook that the library cannot remove must ask. */
  get active(): boolean {
    return this.#active;
  }

  /** Adds what to undo when the hooks are stopped or fail, such as a gauge that depends on them. */
  onStop(...undos: Undo[]): void {
    this.#undos.push(...undos);
    if (!this.active) this.stop();
  }

  /** Adds what to undo only if they fail, such as a count that would otherwise stand still. */
  onFailure(undo: Undo): void {
    this.#failureUndos.push(undo);
  }

  fail(error: unknown): void {
    if (this.#active) this.#undos.unshift(...this.#failureUndos);
    this.stop();

    // Finding the version reads files, which a part that fails on each request must not repeat.
    if (this.#whole.#warned) return;
    this.#whole.#warned = true;
    warn(
      'SHARDMETER_UNMEASURED',
      `Measuring of ${describeLibrary(this.#library)} has stopped, wholly or in part, ` +
        `as this version may not be supported: ${describeError(error)}`,
    );
  }

  /** Our own function, made safe for the library to call. If it fails, it gives undefined. */
  guard<A extends unknown[], R>(ours: (...args: A) => R): (...args: A) => R | undefined {
    return (...args) => {
      try {
        return ours(...args);
      } catch (error) {
        return void this.fail(error);
      }
    };
  }

  /** Listens to a `diagnostics_channel`, which is the first choice where a library has one. */
  channel<Message>(name: string, listener: (message: Message) => void): Undo {
    const guarded = this.guard(listener) as Method;
    subscribe(name, guarded);
    return this.#keep(() => unsubscribe(name, guarded));
  }

  /** Listens to an event. Not for `error`, which a listener would swallow: hook `emit` for that. */
  on<A extends unknown[]>(emitter: object, event: string, listener: (...args: A) => void): Undo {
    const guarded = this.guard(listener) as Method;
    (emitter as Emitter).on(event, guarded);
    return this.#keep(() => (emitter as Emitter).removeListener(event, guarded));
  }

  /** Tells `observe` the arguments of each call of a method, just before it runs. */
  before<A extends unknown[]>(
    target: object,
    key: PropertyKey,
    observe: (...args: A) => void,
  ): Undo {
    return this.around(target, key, (args: A) => void observe(...args));
  }

  /**
   * Calls `enter` before each call of a method of this one object. It may change the arguments.
   * Whatever goes wrong in it or in its sequel, the method runs once and its caller gets its outcome.
   *
   * The replacement keeps the method's name, length, properties and metadata. If somebody else has
   * wrapped it in turn by the time it is undone, it stays in their chain and only passes calls on.
   */
  around<A extends unknown[] = unknown[], Self = unknown>(
    target: object,
    key: PropertyKey,
    enter: (args: A, self: Self) => Sequel | void,
  ): Undo {
    const methods = target as Record<PropertyKey, Method>;
    const own = Object.getOwnPropertyDescriptor(target, key);
    const found = member(methods, key, 'function');

    const fail = (error: unknown): void => this.fail(error);
    let hooked = true;

    const value = copyFunctionProperties<Method>(function (...args) {
      // An inherited method is looked up at each call, since a tracer may yet patch the prototype.
      const method = own ? found : (Object.getPrototypeOf(target) as typeof methods)[key]!;

      let sequel: Sequel | void = undefined;
      try {
        if (hooked) sequel = enter(args as A, this as Self);
      } catch (error) {
        fail(error);
      }
      return sequel ? follow(sequel, method, this, args, fail) : method.apply(this, args);
    }, found);

    const attributes = own && 'value' in own ? own : { configurable: true, writable: true };
    Object.defineProperty(target, key, { ...attributes, value });

    return this.#keep(() => {
      hooked = false;
      if (methods[key] !== value) return;

      if (own) Object.defineProperty(target, key, own);
      else delete methods[key];
    });
  }

  /** Replaces a property. Undoing that leaves alone what somebody else has put there since. */
  substitute<T, K extends keyof T>(target: T, key: K, standIn: T[K]): Undo {
    const original = target[key];
    target[key] = standIn;

    return this.#keep(() => {
      if (target[key] === standIn) target[key] = original;
    });
  }

  #keep(undo: Undo): Undo {
    if (this.#installing) this.onStop(undo);
    return undo;
  }

  stop(): void {
    this.#active = false;

    while (this.#undos.length > 0) {
      try {
        this.#undos.pop()!();
      } catch {
        // Its target has been frozen or changed. The other hooks must still go.
      }
    }
  }
}

function follow(
  sequel: Sequel,
  method: Method,
  self: unknown,
  args: unknown[],
  fail: (error: unknown) => void,
): unknown {
  if ('answer' in sequel) return sequel.answer;

  let result: unknown;
  try {
    result = method.apply(self, args);
  } catch (error) {
    try {
      sequel.threw?.(error);
    } catch (ours) {
      fail(ours);
    }
    throw error;
  }

  try {
    return sequel.returned?.(result) ?? result;
  } catch (ours) {
    fail(ours);
    return result;
  }
}

type TypeName = 'boolean' | 'function' | 'number' | 'object' | 'string';

/** Reads a member of a library's object, and throws if it is gone or is of another type. */
export function member<T, K extends keyof T>(target: T, key: K, type: TypeName): NonNullable<T[K]> {
  return typed(key, target[key], type);
}

/** As `member`, for a value that the library passes or returns. */
export function typed<T>(name: PropertyKey, value: T, type: TypeName): NonNullable<T> {
  if (typeof value === type && value !== null) return value!;
  throw new TypeError(`${String(name)} is no ${type}`);
}
