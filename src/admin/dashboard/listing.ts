import { stepDone, type Steps } from '../../base/steps.js';
import { selectSeries, sizeOf } from '../../catalog/series/packed-list.js';
import type { SeriesCache } from '../../catalog/series/series-cache.js';
import type { SeriesList } from '../../catalog/series/series-list.js';
import type { MetricKind } from '../../engine/definition.js';
import { decodeTags } from '../../names/tags.js';
import { mayBeOfKey, seriesId } from './series-id.js';

export const PAGE_SIZE = 50;

export interface Search {
  /** Words, each of which must be in the key or in a `tag=value`, in any case. */
  readonly text: string;
  readonly kind: MetricKind | undefined;
  /** The first is 0. */
  readonly page: number;
  /** The id of the series that is shown in detail. */
  readonly selected: number | undefined;
}

interface NameCaches {
  readonly ids: SeriesCache<number>;
  readonly texts: SeriesCache<string>;
}

/** The rows of one family that match, in rising order. */
interface Matches {
  readonly length: number;
  at(place: number): number | undefined;
  indexOf(row: number): number;
}

export function searchedText(key: string, tagKey: string): string {
  const tags = decodeTags(tagKey).map(([name, value]) => `${name}=${value}`);
  return [key, ...tags].join(' ').toLowerCase();
}

/** One page of a search. It is offered every family once, in order, before any value is read. */
export class Listing {
  total = 0;
  matched = 0;
  /** The page that has the selected series, if that matches the search. */
  selectedPage: number | undefined;

  readonly #search: Search;
  readonly #caches: NameCaches;
  readonly #words: readonly string[];
  readonly #ids = new Set<number>();
  #isSelectedFound = false;

  constructor(search: Search, caches: NameCaches) {
    this.#search = search;
    this.#caches = caches;
    this.#words = [...new Set(search.text.toLowerCase().split(/\s+/))].filter(Boolean);
  }

  /** Counts a family's series, and gives the rows that are on the page or selected. */
  *offer(list: SeriesList): Steps<number[]> {
    const matches = yield* this.#matchesIn(list);
    const before = this.matched;
    this.total += sizeOf(list);
    this.matched += matches.length;

    const start = this.#search.page * PAGE_SIZE - before;
    const end = Math.min(start + PAGE_SIZE, matches.length);
    const rows: number[] = [];
    for (let place = Math.max(0, start); place < end; place++) rows.push(matches.at(place)!);

    const tagKeys = rows.length > 0 ? selectSeries(list, rows).tagKeys : [];
    const ids = tagKeys.map((tagKey) => seriesId(list.key, tagKey));
    for (const id of ids) this.#ids.add(id);

    const { selected } = this.#search;
    if (selected === undefined || this.#isSelectedFound) return rows;

    const row = rows[ids.indexOf(selected)] ?? (yield* this.#rowOf(selected, list));
    if (row < 0) return rows;

    const place = matches.indexOf(row);
    this.#isSelectedFound = true;
    this.selectedPage = place < 0 ? undefined : Math.floor((before + place) / PAGE_SIZE);
    return [...rows, row];
  }

  has(id: number): boolean {
    return this.#ids.has(id);
  }

  *#rowOf(id: number, list: SeriesList): Steps<number> {
    return mayBeOfKey(id, list.key) ? (yield* this.#caches.ids.valuesOf(list)).indexOf(id) : -1;
  }

  *#matchesIn(list: SeriesList): Steps<Matches> {
    const { kind = list.definition.kind } = this.#search;
    if (kind !== list.definition.kind) return [];

    const key = list.key.toLowerCase();
    const words = this.#words.filter((word) => !key.includes(word));
    if (words.length === 0) {
      return { length: sizeOf(list), at: (place) => place, indexOf: (row) => row };
    }

    const texts = yield* this.#caches.texts.valuesOf(list);
    const rows: number[] = [];
    for (let row = 0; row < texts.length; row++) {
      if (words.every((word) => texts[row]!.includes(word))) rows.push(row);
      if (stepDone()) yield;
    }
    return rows;
  }
}
