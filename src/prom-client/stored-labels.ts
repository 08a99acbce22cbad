// A series' labels in the catalog.
//
// The entry's key is the tag key of the labels as strings, so `{ a: 1, b: 2 }` and `{ b: '2', a: 1 }`
// are one series. prom-client shows labels in the order and with the types that they were given in,
// and the entry's note holds those. Mostly it is short: `1s0n` is the key's second label as a
// string, then its first as a number. Where the key does not tell all, the note is JSON. A series
// that has no note has the family's usual one, which is that of its first series.

import type { CatalogEntry } from '../engine/catalog-entry.js';
import { decodeTags, encodeTags, type TagPairs } from '../names/tags.js';

export type Labels = Record<string, unknown>;

/** A label's name, the letter of its type, and its text. */
type PortableLabel = readonly [name: string, type: string, text: string];

/** The catalog's limit on a tag key, in characters. */
const LONGEST_KEY = 8192;

const READERS: Record<string, (text: string) => unknown> = {
  s: (text) => text,
  o: (text) => text,
  n: Number,
  b: (text) => text === 'true',
  i: BigInt,
  u: () => undefined,
  l: () => null,
};

/** Of an object only the text is stored. */
export function typeLetter(value: unknown): string {
  if (typeof value === 'string') return 's';
  if (typeof value === 'number') return 'n';
  if (typeof value === 'boolean') return 'b';
  if (typeof value === 'bigint') return 'i';
  if (value === undefined) return 'u';
  return value === null ? 'l' : 'o';
}

/** Unlike `String`, this throws for a symbol, as prom-client does. */
export function labelText(value: unknown): string {
  return `${value as string}`;
}

function toPortable(labels: Labels): PortableLabel[] {
  return Object.entries(labels).map(([name, value]) => [name, typeLetter(value), labelText(value)]);
}

export function typedLabel(type: string, text: string): unknown {
  return READERS[type]!(text);
}

/** The labels as a scrape shows them. */
export function tagPairsOf(labels: Labels): TagPairs {
  return Object.entries(labels).map(([name, value]) => [name, labelText(value).toWellFormed()]);
}

/** Tags that differ from all others' as these do, though each is short and well-formed. */
export function digested(pairs: TagPairs): TagPairs {
  const { createHash } = process.getBuiltinModule('node:crypto');
  const digest = createHash('sha256')
    .update(encodeTags(pairs), 'utf16le')
    .digest('hex')
    .slice(0, 32);
  const length = Math.floor(LONGEST_KEY / pairs.length);

  return pairs.map(([name, text], at) => [
    name,
    text.slice(0, length).toWellFormed() + (at === 0 ? `#${digest}` : ''),
  ]);
}

export function fitsCatalog(tagKey: string): boolean {
  return tagKey.length <= LONGEST_KEY && tagKey.isWellFormed();
}

/** The note of a series whose key has these tags. */
export function noteOf(tags: TagPairs, labels: Labels): string {
  let note = '';
  for (const name of Object.keys(labels)) {
    const index = tags.findIndex((tag) => tag[0] === name);
    if (tags[index]?.[1] !== labelText(labels[name])) return JSON.stringify(toPortable(labels));
    note += index + typeLetter(labels[name]);
  }
  return note;
}

/** Undefined if the series has gone. */
export function labelsOf(entry: CatalogEntry, usualNote: string): Labels | undefined {
  const shape = entry.note() ?? usualNote;
  const key = entry.key();
  if (key === undefined) return undefined;
  if (shape.startsWith('[')) {
    const portable = JSON.parse(shape) as PortableLabel[];
    return Object.fromEntries(portable.map(([name, type, text]) => [name, typedLabel(type, text)]));
  }

  if (key === '') return {};

  const pairs = decodeTags(key);
  const labels: Labels = {};
  for (let at = 0, start = 0; at < shape.length; at++) {
    const read = READERS[shape[at]!];
    if (!read) continue;

    const [name, text] = pairs[Number(shape.slice(start, at))]!;
    labels[name] = read(text);
    start = at + 1;
  }
  return labels;
}
