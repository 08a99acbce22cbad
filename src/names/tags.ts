import { MetricsError, quote } from '../base/errors.js';

/** A number, a bigint or a boolean is converted to a string. */
export type TagValue = string | number | bigint | boolean;

export type Tags = Readonly<Record<string, TagValue>>;

/** Names and values, sorted by name. */
export type TagPairs = readonly (readonly [name: string, value: string])[];

export const MOST_TAGS = 64;

/** For the names and values of one series together. */
const MOST_TAG_CHARACTERS = 8192;

export function invalidTags(message: string): MetricsError {
  return new MetricsError('SHARDMETER_INVALID_TAGS', message);
}

export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** Undefined for what cannot be a tag's value. A lone surrogate has no UTF-8, and becomes U+FFFD. */
export function tagText(value: unknown): string | undefined {
  if (typeof value === 'string') return value.toWellFormed();

  const printable = ['number', 'bigint', 'boolean'].includes(typeof value);
  return printable ? (value as TagValue).toString() : undefined;
}

export function charactersIn(pairs: TagPairs): number {
  return pairs.reduce((sum, pair) => sum + pair[0].length + pair[1].length, 0);
}

/** Which limit this number of tags and characters exceeds, if any. */
export function excessOf(tags: number, characters: number): string | undefined {
  if (tags > MOST_TAGS) return `a series may have ${MOST_TAGS} tags, not ${tags}`;
  if (characters <= MOST_TAG_CHARACTERS) return undefined;
  return `the tags of a series may take ${MOST_TAG_CHARACTERS} characters, not ${characters}`;
}

/** Where both have a name, `over` wins. */
export function overlay(under: TagPairs, over: TagPairs): TagPairs {
  // The sort is stable, so of two pairs with one name the last is the later one given.
  const sorted = under.concat(over).sort((a, b) => compareText(a[0], b[0]));
  return sorted.filter((pair, at) => pair[0] !== sorted[at + 1]?.[0]);
}

export function checkTagName(name: unknown): string {
  if (typeof name === 'string' && name !== '' && name.isWellFormed()) return name;
  throw invalidTags(`A tag's name must be a non-empty string, not ${quote(name)}`);
}

export function checkLimits(pairs: TagPairs): TagPairs {
  const excess = excessOf(pairs.length, charactersIn(pairs));
  if (excess !== undefined) throw invalidTags(`Too many or too long tags: ${excess}`);
  return pairs;
}

export function checkTags(tags: Tags): TagPairs {
  if (typeof tags !== 'object' || tags === null || Symbol.iterator in tags) {
    throw invalidTags(`Tags must be a plain object such as { method: 'GET' }, not ${quote(tags)}`);
  }

  const pairs = Object.entries(tags).map(([name, value]) => {
    const text = tagText(value);
    if (text !== undefined) return [checkTagName(name), text] as const;
    throw invalidTags(
      `The tag ${quote(name)} must be a string, number or boolean, not ${quote(value)}`,
    );
  });
  return checkLimits(overlay([], pairs));
}

const SEPARATOR = '\0';
const ESCAPE = '\x01';
const ESCAPED_SEPARATOR = '\x01\x02';
const ESCAPED_ESCAPE = '\x01\x03';

function escape(text: string): string {
  if (!text.includes(SEPARATOR) && !text.includes(ESCAPE)) return text;
  return text.replaceAll(ESCAPE, ESCAPED_ESCAPE).replaceAll(SEPARATOR, ESCAPED_SEPARATOR);
}

function unescape(text: string): string {
  if (!text.includes(ESCAPE)) return text;
  return text.replaceAll(ESCAPED_SEPARATOR, SEPARATOR).replaceAll(ESCAPED_ESCAPE, ESCAPE);
}

/** A tag key: one string that stands for a series' tags, and sorts as they do. */
export function encodeTags(pairs: TagPairs): string {
  const parts: string[] = [];
  for (const [name, value] of pairs) parts.push(escape(name), escape(value));
  return parts.join(SEPARATOR);
}

/** Gives a function that makes a tag key of values, which are in the order of the sorted names. */
export function tagKeyEncoder(names: readonly string[]): (values: readonly string[]) => string {
  const heads = names.map((name, at) => `${at > 0 ? SEPARATOR : ''}${escape(name)}${SEPARATOR}`);

  return (values) => {
    let tagKey = '';
    for (let at = 0; at < heads.length; at++) tagKey += heads[at]! + escape(values[at]!);
    return tagKey;
  };
}

/** Gives a function that adds some tags to a tag key. The key's own tag of the same name wins. */
export function tagKeyExtender(tags: TagPairs): (tagKey: string) => string {
  const escaped = tags.map(([name, value]) => [escape(name), escape(value)] as const);

  return (tagKey) => {
    const parts = tagKey === '' ? [] : tagKey.split(SEPARATOR);
    let at = 0;
    for (const [name, value] of escaped) {
      while (at < parts.length && parts[at]! < name) at += 2;
      if (parts[at] !== name) parts.splice(at, 0, name, value);
    }
    return parts.join(SEPARATOR);
  };
}

export function decodeTags(tagKey: string): TagPairs {
  const parts = tagKey.split(SEPARATOR);
  const pairs: [string, string][] = [];
  for (let index = 1; index < parts.length; index += 2) {
    pairs.push([unescape(parts[index - 1]!), unescape(parts[index]!)]);
  }
  return pairs;
}
