// Ways to get a string past a receiver's rules. What each returns depends on that text alone, so a
// series keeps its name as others come and go.

import { TextEncoder } from 'node:util';
import type { TagPairs } from '../../names/tags.js';
import { fingerprint } from '../../base/fingerprint.js';

const encoder = new TextEncoder();

export function markOf(text: string): string {
  return `_${fingerprint(text)}`;
}

/** At most this many bytes of UTF-8. A string that was cut ends in a mark of the whole. */
export function fit(text: string, bytes: number): string {
  if (Buffer.byteLength(text) <= bytes) return text;

  const mark = markOf(text);
  const { read } = encoder.encodeInto(text, new Uint8Array(bytes - mark.length));
  return text.slice(0, read) + mark;
}

function percentEncoded(text: string): string {
  return Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');
}

/** What a global pattern matches becomes `%XX`, as does a `%` that would read as such. */
export function percentEscape(text: string, forbidden: RegExp): string {
  return text.replace(/%(?=[\dA-F]{2})/gi, '%25').replace(forbidden, percentEncoded);
}

/** For a receiver of ASCII. Underscores alone would make all names in another script alike. */
export function asciiKey(key: string, forbidden: RegExp): string {
  return key.replace(forbidden, '_') + (/\P{ASCII}/u.test(key) ? markOf(key) : '');
}

function pathNode(text: string): string {
  const node = text.replace(/[^\w-]/gu, '_');
  return node === text && text !== '' ? text : node + markOf(text);
}

/** Tags as more nodes of a dotted path: `.method.GET.status.200`. */
export function tagPath(tags: TagPairs): string {
  return tags.map(([name, value]) => `.${pathNode(name)}.${pathNode(value)}`).join('');
}

/** A key and its tags as one dotted path of letters, digits, `_` and `-`. */
export function plainPath(key: string, tags: TagPairs): string {
  return asciiKey(key, /[^\w.-]/gu) + tagPath(tags);
}

/** The path of one value. A gauge's has no attribute. */
export function valuePath(stem: string, code: string | undefined): string {
  return code === undefined ? stem : `${stem}.${code}`;
}
