// A wrapper must look like the function that it wraps, since frameworks read functions: their name,
// their length, and whatever other decorators attached, such as a NestJS route's guards.

/** What the `reflect-metadata` polyfill adds, if the program has loaded it. */
interface MetadataApi {
  getOwnMetadataKeys?(target: object, member?: PropertyKey): unknown[];
  getOwnMetadata?(key: unknown, target: object, member?: PropertyKey): unknown;
  defineMetadata(key: unknown, value: unknown, target: object, member?: PropertyKey): void;
}

const metadata = Reflect as unknown as MetadataApi;

/** The language gives these to a function outside strict mode. */
const SLOPPY_KEYS: readonly PropertyKey[] = ['arguments', 'caller'];

/** The `reflect-metadata` that a function or a member has under a key. */
export function ownMetadata(key: unknown, target: object, member?: PropertyKey): unknown {
  return metadata.getOwnMetadata?.(key, target, member);
}

/** Copies the `reflect-metadata` of a function or, with `member`, of a class's static member. */
export function copyMetadata(wrapper: object, original: object, member?: PropertyKey): void {
  for (const key of metadata.getOwnMetadataKeys?.(original, member) ?? []) {
    metadata.defineMetadata(key, ownMetadata(key, original, member), wrapper, member);
  }
}

/** A property may change, as a spy's count or a memoized function's cache does, so it is shared. */
function forwarded(original: object, key: PropertyKey, enumerable?: boolean): PropertyDescriptor {
  return {
    enumerable,
    configurable: true,
    get: () => Reflect.get(original, key) as unknown,
    set: (value: unknown) => void Reflect.set(original, key, value),
  };
}

/** Gives `wrapper` the name, length, properties and metadata of `original`, and returns it. */
export function copyFunctionProperties<F extends object>(wrapper: F, original: object): F {
  for (const key of Reflect.ownKeys(original)) {
    const own = Reflect.getOwnPropertyDescriptor(original, key)!;

    if (key === 'name' || key === 'length') Reflect.defineProperty(wrapper, key, own);
    else if (key === 'prototype') Reflect.set(wrapper, key, own.value);
    else if (!SLOPPY_KEYS.includes(key)) {
      Reflect.defineProperty(wrapper, key, forwarded(original, key, own.enumerable));
    }
  }
  copyMetadata(wrapper, original);

  // Some callers tell an async function by its constructor, and metadata is inherited this way too.
  Reflect.setPrototypeOf(wrapper, Reflect.getPrototypeOf(original));
  return wrapper;
}
