import type { TagPairs } from '../../names/tags.js';
import { parseJson, unreadable } from './frame.js';

/** One value within the JSON of a serialised snapshot, with its path for an error to name. */
export class JsonField {
  readonly #value: unknown;
  readonly #path: () => string;

  constructor(value: unknown, path: () => string) {
    this.#value = value;
    this.#path = path;
  }

  static parse(text: string, name: string): JsonField {
    return new JsonField(parseJson(text, name), () => name);
  }

  /** The field itself, or undefined if it is left out. */
  get optional(): JsonField | undefined {
    return this.#value === undefined ? undefined : this;
  }

  get raw(): unknown {
    return this.#value;
  }

  /** The value, unless it is nested too deeply to be written again. V8 parses any depth. */
  writable(): unknown {
    try {
      // With a replacer every version of V8 recurses, as our own writers make it do.
      JSON.stringify(this.#value, (_, value: unknown) => value);
    } catch {
      this.check(false, 'shallow enough');
    }
    return this.#value;
  }

  check(holds: boolean, expected: string): void {
    if (!holds) throw unreadable(`it is damaged: ${this.#path()} is not ${expected}`);
  }

  at(name: string): JsonField {
    return new JsonField(this.#object()[name], () => `${this.#path()}.${name}`);
  }

  names(): string[] {
    return Object.keys(this.#object());
  }

  list<T>(read: (item: JsonField) => T, length?: number): T[] {
    const items = this.#value as unknown[];
    this.check(Array.isArray(items), 'a list');
    this.check(length === undefined || items.length === length, `a list of ${length}`);
    return items.map((item, index) => read(new JsonField(item, () => `${this.#path()}[${index}]`)));
  }

  string(): string {
    this.check(typeof this.#value === 'string' && this.#value.isWellFormed(), 'a string');
    return this.#value as string;
  }

  choice<T>(choices: readonly T[]): T {
    this.check(choices.includes(this.#value as T), `one of ${choices.join(', ')}`);
    return this.#value as T;
  }

  finite(least = -Infinity, most = Infinity): number {
    const value = this.#value as number;
    this.check(Number.isFinite(value) && value >= least && value <= most, 'a number in range');
    return value;
  }

  pairs(): TagPairs {
    return this.list((pair) => pair.list((part) => part.string(), 2) as [string, string]);
  }

  #object(): Record<string, unknown> {
    this.check(typeof this.#value === 'object' && this.#value !== null, 'an object');
    return this.#value as Record<string, unknown>;
  }
}
