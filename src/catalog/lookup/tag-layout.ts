// How the values of a family's varying tags and its fixed tags make a tag key.

import { charactersIn, overlay, type TagPairs, tagKeyEncoder } from '../../names/tags.js';

/** Many families have the same tags, and use one layout. */
const layouts = new Map<string, TagLayout>();
const MOST_LAYOUTS = 1024;

export class TagLayout {
  /** Those that vary, in the order that values come in. */
  readonly tagNames: readonly string[];
  /** Every tag's, sorted. */
  readonly allNames: readonly string[];
  /** Of the names and the fixed values. */
  readonly fixedCharacters: number;

  /** For each of `allNames`: its fixed value, or where among the values it is. */
  readonly #sources: readonly (string | number)[];
  readonly #encode: (values: readonly string[]) => string;

  private constructor(tagNames: readonly string[], fixed: TagPairs) {
    const all = overlay(
      fixed,
      tagNames.map((name) => [name, '']),
    );
    this.tagNames = tagNames;
    this.allNames = all.map(([name]) => name);
    this.fixedCharacters = charactersIn(all);
    this.#sources = all.map(([name, value]) =>
      tagNames.includes(name) ? tagNames.indexOf(name) : value,
    );
    this.#encode = tagKeyEncoder(this.allNames);
  }

  static of(tagNames: readonly string[], fixed: TagPairs): TagLayout {
    const id = JSON.stringify([tagNames, fixed]);
    const layout = layouts.get(id) ?? new TagLayout(tagNames, fixed);
    if (layouts.size === MOST_LAYOUTS) layouts.clear();
    layouts.set(id, layout);
    return layout;
  }

  pairsOf(values: readonly string[]): TagPairs {
    return this.#allValues(values).map((value, at) => [this.allNames[at]!, value]);
  }

  tagKeyOf(values: readonly string[]): string {
    return this.#encode(this.#allValues(values));
  }

  #allValues(values: readonly string[]): string[] {
    return this.#sources.map((source) => (typeof source === 'number' ? values[source]! : source));
  }
}
