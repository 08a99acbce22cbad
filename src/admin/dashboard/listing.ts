import type { MetricKind } from '../../engine/definition.js';
import type { MetricName } from '../../names/metric-name.js';
import { seriesId } from './series-id.js';

export const PAGE_SIZE = 50;

export interface Search {
  /** Words, each of which must be in the key or in a `tag=value`, in any case. */
  readonly text: string;
  readonly kind: MetricKind | undefined;
  /** The first is 0. */
  readonly page: number;
}

function searchedText({ key, tags }: MetricName): string {
  let text = key;
  for (const name of Object.keys(tags)) text += ` ${name}=${tags[name]!}`;
  return text.toLowerCase();
}

/** One page of a search. It is offered every name once, in order, before any value is read. */
export class Listing {
  total = 0;
  matched = 0;

  readonly #words: readonly string[];
  readonly #kind: MetricKind | undefined;
  readonly #page: number;
  readonly #ids = new Set<number>();

  constructor({ text, kind, page }: Search) {
    this.#words = [...new Set(text.toLowerCase().split(/\s+/))].filter(Boolean);
    this.#kind = kind;
    this.#page = page;
  }

  /** Counts a series, and says whether it is on the page. */
  offer(name: MetricName, kind: MetricKind): boolean {
    this.total++;
    if (!this.#matches(name, kind)) return false;
    if (Math.floor(this.matched++ / PAGE_SIZE) !== this.#page) return false;

    this.#ids.add(seriesId(name));
    return true;
  }

  has(id: number): boolean {
    return this.#ids.has(id);
  }

  #matches(name: MetricName, kind: MetricKind): boolean {
    if (this.#kind !== undefined && kind !== this.#kind) return false;
    if (this.#words.length === 0) return true;

    const text = searchedText(name);
    return this.#words.every((word) => text.includes(word));
  }
}
