import { MetricsError, quote } from '../base/errors.js';
import {
  checkLimits,
  checkTags,
  compareText,
  decodeTags,
  encodeTags,
  overlay,
  type TagPairs,
  type Tags,
} from './tags.js';

export const LONGEST_KEY = 1024;

export type KeyPart = string | null | undefined;

/** A string is a key without tags. */
export type Name = string | MetricName;

function invalidName(name: unknown): MetricsError {
  return new MetricsError(
    'SHARDMETER_INVALID_NAME',
    `A metric's name must be a MetricName or a string of 1 to ${LONGEST_KEY} characters, not ${quote(name)}`,
  );
}

export function joinKeys(...parts: KeyPart[]): string {
  for (const part of parts) {
    if (typeof (part ?? '') !== 'string') throw invalidName(part);
  }
  return parts.filter(Boolean).join('.');
}

function quotedIf(ambiguous: RegExp, text: string): string {
  return ambiguous.test(text) ? JSON.stringify(text) : text;
}

/** `key{a=1, b=2}`. A part that could be misread is quoted, so no two names print alike. */
export function nameText(key: string, pairs: TagPairs): string {
  const head = quotedIf(/^"|\{[^{]*=/, key);
  if (pairs.length === 0) return head;

  const tags = pairs.map(
    ([name, value]) => `${quotedIf(/[{}=,"]/, name)}=${quotedIf(/^"|,/, value)}`,
  );
  return `${head}{${tags.join(', ')}}`;
}

/**
 * A dotted key and some tags. It is immutable.
 *
 * @example
 * const name = MetricName.build('http', 'requests').tagged({ method: 'GET' });
 * String(name); // 'http.requests{method=GET}'
 */
export class MetricName {
  readonly key: string;
  readonly tags: Readonly<Record<string, string>>;

  constructor(key: string, tags?: Tags);
  /** @internal From a tag key, which needs no checks. */
  constructor(key: string, tagKey: string, trusted: true);
  constructor(key: string, tags: Tags | string = {}, trusted = false) {
    if (typeof key !== 'string') throw invalidName(key);

    const pairs = trusted ? decodeTags(tags as string) : checkTags(tags as Tags);
    this.key = key;
    this.tags = Object.freeze(Object.fromEntries(pairs));
    Object.freeze(this);
  }

  /** Joins parts with dots, and skips those that are empty. */
  static build(...parts: KeyPart[]): MetricName {
    return new MetricName(joinKeys(...parts));
  }

  /** Joins the keys and unites the tags. Of two tags with one name, the later wins. */
  static join(...names: Name[]): MetricName {
    const parts = names.map((name) => (typeof name === 'string' ? new MetricName(name) : name));
    const tags = Object.fromEntries(parts.flatMap((part) => Object.entries(part.tags)));
    return new MetricName(joinKeys(...parts.map((part) => part.key)), tags);
  }

  /** By key, then by tags. */
  static compare(a: MetricName, b: MetricName): number {
    return compareText(a.key, b.key) || compareText(encodeTags(a.pairs), encodeTags(b.pairs));
  }

  /** @internal */
  get pairs(): TagPairs {
    return overlay([], Object.entries(this.tags));
  }

  /** This name with more parts on its key. */
  resolve(...parts: KeyPart[]): MetricName {
    return new MetricName(joinKeys(this.key, ...parts), this.tags);
  }

  /** This name with more tags, or other values for those it has. */
  tagged(tags: Tags): MetricName {
    return MetricName.join(this, new MetricName('', tags));
  }

  compare(other: MetricName): number {
    return MetricName.compare(this, other);
  }

  /** Whether the other is a name with the same key and tags. */
  equals(other: unknown): boolean {
    // By shape, since a name may come from another copy of the package.
    const name = other as Partial<MetricName> | null | undefined;
    return name?.pairs !== undefined && this.compare(name as MetricName) === 0;
  }

  toString(): string {
    return nameText(this.key, this.pairs);
  }
}

/** A name taken apart and checked. */
export interface ParsedName {
  readonly key: string;
  readonly pairs: TagPairs;
}

export function checkKey(key: unknown): string {
  if (typeof key !== 'string' || key === '' || key.length > LONGEST_KEY) throw invalidName(key);
  return key.toWellFormed();
}

export function parseName(name: Name, moreTags?: Tags): ParsedName {
  // By shape, since a name may come from another copy of the package, or through a message.
  const tagged = typeof name === 'object' && name !== null && 'key' in name;
  const pairs = tagged ? checkTags(name.tags) : [];

  return {
    key: checkKey(tagged ? name.key : name),
    pairs: moreTags === undefined ? pairs : checkLimits(overlay(pairs, checkTags(moreTags))),
  };
}
