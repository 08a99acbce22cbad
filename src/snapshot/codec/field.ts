import type { TagPairs } from '../../names/tags.js';
import { parseJson, unreadable } from './envelope.js';

/** One value within the JSON of a serialised snapshot, and the way to it for an error. */
export class Field {
  readonly #value: unknown;
  readonly #path: () => string;

  constructor(value: unknown, path: () => string) {
    this.#value = value;
    this.#path = path;
  }

  static parse(text: string, name: string): Field {
    return new Field(parseJson(text, name), () => name);
  }

  /** The field itself, or undefined if it is left out. */
  get given(): Field | undefined {
    return this.#value === undefined ? undefined : this;
  }

  get raw(): unknown {
    return this.#value;
  }

  must(holds: boolean, expected: string): void {
    if (!holds) throw unreadable(`it is damaged: ${this.#path()} is not ${expected}`);
  }

  at(name: string): Field {
    this.must(typeof this.#value === 'object' && this.#value !== null, 'an object');
    return new Field(
      (this.#value as Record<string, unknown>)[name],
      () => `${this.#path()}.${name}`,
    );
  }

  list<T>(read: (item: Field) => T, length?: number): T[] {
    const items = this.#value as unknown[];
    this.must(Array.isArray(items), 'a list');
    this.must(length === undefined || items.length === length, `a list of ${length}`);
    return items.map((item, index) => read(new Field(item, () => `${this.#path()}[${index}]`)));
  }

  text(): string {
    this.must(typeof this.#value === 'string' && this.#value.isWellFormed(), 'a text');
    return this.#value as string;
  }

  choice<T>(choices: readonly T[]): T {
    this.must(choices.includes(this.#value as T), `one of ${choices.join(', ')}`);
    return this.#value as T;
  }

  finite(least = -Infinity, most = Infinity): number {
    const value = this.#value as number;
    this.must(Number.isFinite(value) && value >= least && value <= most, 'a number in range');
    return value;
  }

  pairs(): TagPairs {
    return this.list((pair) => pair.list((part) => part.text(), 2) as [string, string]);
  }
}
