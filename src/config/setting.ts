import type { MetricsError } from '../base/errors.js';
import type { Origin } from './origin.js';
import { findWord, suggest } from './spelling.js';

/** Makes a value of a setting that is not empty, or throws. */
export type Reader<T = unknown> = (setting: Setting) => T;

export type Readers = Readonly<Record<string, Reader>>;

export type ValuesOf<R extends Readers> = { -readonly [K in keyof R]?: ReturnType<R[K]> };

const DEEPEST = 16;

/** What is longer or has other signs may be a slip that ran a value and a secret together. */
const SHOWABLE = /^[\p{L}\w.,+/-]{1,24}(?: \p{L}{1,12})?$/u;

/** A name for a message. A missing space, as in `password:abc`, makes a secret part of a key. */
function shownKey(key: string): string {
  const start = /^[\p{L}\p{N}_.-]{0,64}/u.exec(key)![0];
  return start === key ? key : `${start}…`;
}

/** One place in a config, and what stands there. */
export class Setting {
  /** Such as `reporters[0].port`. */
  readonly path: string;
  readonly origin: Origin;
  /** As it was written. */
  readonly raw: unknown;

  readonly #depth: number;
  /** For a part of a string with commas, the whole as it was written. */
  #written: string | undefined;

  constructor(origin: Origin, raw: unknown, path = '', depth = 0) {
    this.origin = origin;
    this.raw = raw;
    this.path = path;
    this.#depth = depth;

    origin.countValue();
    if (depth > DEEPEST) throw this.error(`is nested more than ${DEEPEST} deep`);
  }

  /** An empty setting is the same as one that is left out. */
  get isEmpty(): boolean {
    return (
      (this.raw ?? '') === '' || (typeof this.raw === 'string' && this.text('a string') === '')
    );
  }

  get isMap(): boolean {
    return Object.prototype.toString.call(this.raw) === '[object Object]';
  }

  /** The value for a message, without what a variable holds. */
  get shown(): string {
    const { raw } = this;
    if (Array.isArray(raw)) return 'a list';
    if (typeof raw === 'number' || typeof raw === 'boolean') return `${raw}`;
    if (typeof raw !== 'string') return this.isMap ? 'a map' : `a value of type ${typeof raw}`;

    const variable = /\$\{\s*(\w+)/.exec(this.#written ?? raw)?.[1];
    if (variable) return `the value from \${${variable}}`;
    return SHOWABLE.test(raw.trim()) ? `"${raw.trim()}"` : 'this string';
  }

  error(problem: string): MetricsError {
    return this.origin.error(this.path, problem);
  }

  mustBe(expected: string, advice?: string): MetricsError {
    return this.error(`must be ${expected}, not ${this.shown}${advice ? `. ${advice}` : ''}`);
  }

  /** A scalar, with its variables filled in. */
  text(expected: string): string {
    const { raw } = this;
    if (typeof raw === 'string') return this.origin.substitute(this.path, raw);
    if (typeof raw === 'number' || typeof raw === 'boolean') return `${raw}`;
    throw this.mustBe(expected);
  }

  /** A string that goes on to other code as it is, and so may come back in an error. */
  freeText(): string {
    const text = this.text('a string');
    this.origin.guard(this.#written ?? (typeof this.raw === 'string' ? this.raw : text), text);
    return text;
  }

  entries(): [key: string, setting: Setting][] {
    if (this.isEmpty) return [];
    if (!this.isMap) throw this.error('must be a map of keys and values');

    return Object.entries(this.raw as object).map(([key, raw]) => {
      const name = shownKey(key.trim());
      const step = /^\d+$/.test(name) ? `[${name}]` : this.path ? `.${name}` : name;
      return [key.trim(), this.#child(raw, step)];
    });
  }

  /** Of a list, of a map whose keys are indexes, or of a string with commas. */
  items(): Setting[] {
    const { raw } = this;
    if (Array.isArray(raw)) return Array.from(raw, (item, at) => this.#child(item, `[${at}]`));

    if (this.isMap) {
      const entries = this.entries();
      if (entries.every(([key]) => /^\d+$/.test(key))) return entries.map(([, item]) => item);
      throw this.mustBe('a list');
    }

    // The parts have been filled in. Escaping them keeps that from happening twice.
    const text = this.text('a list');
    const parts = text.split(',').map((part) => part.trim().replaceAll('${', () => '$${'));
    return parts.map((part, at) => {
      const item = this.#child(part, `[${at}]`);
      item.#written = typeof raw === 'string' ? raw : undefined;
      return item;
    });
  }

  /** Reads one key of a map, ahead of the others. */
  field<T>(name: string, read: Reader<T>): T | undefined {
    const setting = this.entries().find(([key]) => findWord(key, [name]))?.[1];
    return setting && !setting.isEmpty ? read(setting) : undefined;
  }

  /** Reads a map, all of whose keys must be among those of `readers`. */
  fields<R extends Readers>(readers: R): ValuesOf<R> {
    const names = Object.keys(readers);
    const seen = new Set<string>();
    const values: [string, unknown][] = [];

    for (const [key, setting] of this.entries()) {
      const name = findWord(key, names);
      if (name === undefined) throw setting.error(`is not a key here. ${suggest(key, names)}`);
      if (seen.has(name)) throw setting.error('is given twice');

      seen.add(name);
      if (!setting.isEmpty) values.push([name, readers[name]!(setting)]);
    }
    return Object.fromEntries(values) as ValuesOf<R>;
  }

  #child(raw: unknown, step: string): Setting {
    return new Setting(this.origin, raw, this.path + step, this.#depth + 1);
  }
}
