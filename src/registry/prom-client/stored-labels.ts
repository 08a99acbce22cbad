// A series' labels in the catalog.
//
// The entry's key is the tag key of the labels as strings, so `{ a: 1, b: 2 }` and `{ b: '2', a: 1 }`
// are one series. prom-client shows labels in the order and with the types that they were given in,
// and the entry's note holds those. Mostly it is short: `1s0n` is the key's second label as a
// string, then its first as a number. Where the key does not tell all, the note is JSON.

import type { CatalogEntry } from '../../engine/catalog-entry.js';
import { decodeTags, encodeTags, type TagPairs } from '../../names/tags.js';
import { digestOf, LONGEST_TEXT, textOf } from './long-text.js';

export type Labels = Record<string, unknown>;

/** A label's name, the letter of its type, and its text. */
export type PortableLabel = readonly [name: string, type: string, text: string];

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

export function toPortable(labels: Labels): PortableLabel[] {
  return Object.entries(labels).map(([name, value]) => [name, typeLetter(value), labelText(value)]);
}

export function fromPortable(portable: readonly PortableLabel[]): Labels {
  return Object.fromEntries(portable.map(([name, type, text]) => [name, READERS[type]!(text)]));
}

/** `pairs` are the labels that tell the series apart, and `labels` those that it shows. */
export function storedForm(pairs: TagPairs, labels: Labels): { key: string; shape: string } {
  const key = encodeTags(pairs);
  if (key.length > LONGEST_TEXT || !key.isWellFormed()) {
    return { key: `#${digestOf(key)}`, shape: JSON.stringify(toPortable(labels)) };
  }

  let shape = '';
  for (const name of Object.keys(labels)) {
    const index = pairs.findIndex((pair) => pair[0] === name);
    if (index < 0) return { key, shape: JSON.stringify(toPortable(labels)) };
    shape += index + typeLetter(labels[name]);
  }
  return { key, shape };
}

/** Undefined if the series has gone. */
export function labelsOf(entry: CatalogEntry): Labels | undefined {
  const note = entry.note();
  const shape = note === undefined ? '' : textOf(entry, note);
  const key = entry.key();
  if (shape === undefined || key === undefined) return undefined;
  if (shape.startsWith('[')) return fromPortable(JSON.parse(shape) as PortableLabel[]);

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
