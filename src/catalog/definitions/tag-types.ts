// A tag key has only text, so `{ code: 200 }` and `{ code: '200' }` are one series, as they are in
// Prometheus. A family notes which other types each tag name has had, for the formats that have types.

import type { MetricDefinition, TagType } from '../../engine/definition.js';
import { decodeTags, tagText } from '../../names/tags.js';

type TagTypes = MetricDefinition['tagTypes'];

type Plain = string | number | boolean;

export type TypedValue = Plain | readonly (Plain | null)[];

export const TAG_TYPES: readonly TagType[] = ['number', 'boolean', 'array'];

/** Names can come from outside. Past this many, the values of a new one are read as strings. */
const MOST_TYPED_NAMES = 256;

function typesOf(types: TagTypes, name: string): readonly TagType[] {
  return types && Object.hasOwn(types, name) ? types[name]! : [];
}

function isArrayItem(item: unknown): boolean {
  return item === null || ['undefined', 'string', 'number', 'boolean'].includes(typeof item);
}

/** Undefined for what cannot be a tag's value. An array's text is JSON. */
export function typedText(value: unknown): string | undefined {
  if (!Array.isArray(value)) return tagText(value);
  return value.every(isArrayItem) ? JSON.stringify(value) : undefined;
}

/** Undefined for a string. */
export function tagTypeOf(value: unknown): TagType | undefined {
  if (typeof value === 'string') return undefined;
  if (typeof value === 'boolean') return 'boolean';
  return Array.isArray(value) ? 'array' : 'number';
}

/** Whether a family has nothing to note about a tag of this type. */
export function knowsType({ tagTypes }: MetricDefinition, name: string, type: TagType): boolean {
  return typesOf(tagTypes, name).includes(type);
}

/** `known` itself if the others add nothing. */
export function withTagTypes(known: TagTypes, others: TagTypes): TagTypes {
  let all = known;
  for (const [name, types] of Object.entries(others ?? {})) {
    const before = typesOf(all, name);
    const after = TAG_TYPES.filter((type) => before.includes(type) || types.includes(type));
    const hasRoom = before.length > 0 || Object.keys(all ?? {}).length < MOST_TYPED_NAMES;
    if (hasRoom && after.length > before.length) all = { ...all, [name]: after };
  }
  return all;
}

function typedValue(text: string, types: readonly TagType[]): TypedValue {
  if (types.includes('number') && `${Number(text)}` === text) return Number(text);
  if (types.includes('boolean') && (text === 'true' || text === 'false')) return text === 'true';
  if (!types.includes('array') || !text.startsWith('[')) return text;

  try {
    const items = JSON.parse(text) as (Plain | null)[];
    return typedText(items) === text ? items : text;
  } catch {
    return text;
  }
}

/** A series' tags, each with the type that it was given in. */
export function typedTags(
  { tagTypes }: MetricDefinition,
  tagKey: string,
): [name: string, value: TypedValue][] {
  return decodeTags(tagKey).map(([name, text]) => [
    name,
    typedValue(text, typesOf(tagTypes, name)),
  ]);
}
