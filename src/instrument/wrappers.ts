// A wrapper must look like the function that it wraps, since frameworks read functions: their name,
// their length, and whatever other decorators attached, such as a NestJS route's guards.

/** What the `reflect-metadata` polyfill adds, if the program has loaded it. */
interface MetadataApi {
  getOwnMetadataKeys?(target: object): unknown[];
  getOwnMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

/** The language gives these to a function by its syntax, and they cannot be redefined. */
const INTRINSIC_KEYS: readonly PropertyKey[] = ['prototype', 'arguments', 'caller'];

/** Gives `wrapper` the name, length, properties and metadata of `original`, and returns it. */
export function copyFunctionProperties<F extends object>(wrapper: F, original: object): F {
  for (const key of Reflect.ownKeys(original)) {
    if (INTRINSIC_KEYS.includes(key)) continue;
    Reflect.defineProperty(wrapper, key, Reflect.getOwnPropertyDescriptor(original, key)!);
  }

  const api = Reflect as unknown as MetadataApi;
  for (const key of api.getOwnMetadataKeys?.(original) ?? []) {
    api.defineMetadata(key, api.getOwnMetadata(key, original), wrapper);
  }

  // Some callers tell an async function by its constructor, and metadata is inherited this way too.
  Reflect.setPrototypeOf(wrapper, Reflect.getPrototypeOf(original));
  return wrapper;
}
