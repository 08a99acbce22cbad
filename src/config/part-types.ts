// Reporters and metric sets are both declared as parts: a type, a registry, and the type's own keys.

import { hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import type { Readers } from './setting.js';
import { readersFor, type ValueKind } from './values.js';

export type PartOptions = Record<string, unknown>;

/** A type as users give it. It makes a `T` for a registry, or for what stands in for one. */
export interface CustomType<T, R> {
  /** The keys that it takes besides the common ones. */
  readonly keys?: Readonly<Record<string, ValueKind>>;
  create(registry: R, options: PartOptions): T | Promise<T>;
}

export interface PartType<T, R> {
  readonly readers: Readers;
  readonly required?: readonly string[];
  create(registry: R, options: PartOptions): T | Promise<T>;
}

export type PartTypes<T, R> = Readonly<Record<string, PartType<T, R>>>;

export function customTypes<T, R>(
  owner: string,
  types: Readonly<Record<string, CustomType<T, R>>> = {},
): PartTypes<T, R> {
  if (typeof types !== 'object' || types === null) throw invalidOption(owner, 'an object', types);

  const entries = Object.entries(types).map(([name, type]): [string, PartType<T, R>] => {
    if (!hasMethods(type, 'create')) {
      throw invalidOption(`${owner}.${name}`, 'an object with create(registry, options)', type);
    }
    const readers = readersFor(`${owner}.${name}`, type.keys);
    return [name, { readers, create: (registry, options) => type.create(registry, options) }];
  });
  return Object.fromEntries(entries);
}
