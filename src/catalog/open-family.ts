// Families whose series may have any tags, with typed values. Nothing here throws on a record.

import { warnOnce } from '../base/errors.js';
import { NO_SERIES } from '../engine/catalog-entry.js';
import type { MetricDefinition } from '../engine/definition.js';
import { Series } from '../engine/series.js';
import { type Metric, metricOver } from '../metrics/metric.js';
import { charactersIn, excessOf, MOST_TAGS, overlay, type TagPairs } from '../names/tags.js';
import type { Catalog } from './catalog.js';
import { knowsType, tagTypeOf, typedText } from './definitions/tag-types.js';
import { TagIndex } from './lookup/tag-index.js';
import { ABSENT } from './lookup/tag-lookup.js';
import type { FamilyEntry, Obtained } from './series/family-entry.js';
import type { SeriesEntry } from './series/series-entry.js';

/** A value that is not a string, a number, a boolean or an array of those is left out. */
export type OpenTags = Readonly<Record<string, unknown>>;

export interface OpenFamilyOptions {
  /** The tags of the series that takes the values for which there is no room. */
  readonly overflow?: OpenTags;
  /** For every series. They win over a series' own of the same name. */
  readonly tags?: TagPairs;
}

type Refused = Exclude<Obtained, SeriesEntry>;

/** What families of recorded and of observed values have in common: from tags to a series, within the cap. */
export abstract class OpenSeries<S extends object> {
  protected readonly catalog: Catalog;
  protected entry: FamilyEntry;

  readonly #definition: MetricDefinition;
  readonly #fixed: TagPairs;
  readonly #overflow: OpenTags;

  constructor(
    catalog: Catalog,
    key: string,
    definition: MetricDefinition,
    options: OpenFamilyOptions,
  ) {
    this.catalog = catalog;
    this.#definition = { ...definition, open: true };
    this.#fixed = options.tags ?? [];
    this.#overflow = options.overflow ?? { overflow: true };
    this.entry = catalog.declare(key, this.#definition);
  }

  /** Gets or creates a series, unless the family has `limit` others. */
  protected abstract obtain(tagKey: string, limit: number | undefined): S | Refused;

  /** The tags as text, in the order given. */
  protected pairsOf(tags: OpenTags): TagPairs {
    const pairs: [string, string][] = [];
    for (const name of Object.keys(tags)) {
      const text = name === '' || !name.isWellFormed() ? undefined : typedText(tags[name]);
      if (text !== undefined) pairs.push([name, text]);
    }
    return pairs;
  }

  /** The series with these tags, or else why there is none. */
  protected seriesFor(tags: OpenTags, pairs: TagPairs): S | string {
    const all = overlay(pairs, this.#fixed);
    const excess = excessOf(all.length, charactersIn(all));
    if (excess !== undefined) return excess;
    if (!this.entry.isLive && !this.#declareAgain()) return 'it has been removed';

    const { entry } = this;
    const tagKey = this.catalog.tagKeyOf(all);
    const isOverflow = tags === this.#overflow;
    this.#noteTypes(tags, pairs);

    let outcome = this.obtain(tagKey, isOverflow ? undefined : entry.maxSeries);
    // The overflow series does not count towards the cap.
    if (outcome === 'full' && entry.entry.population === entry.maxSeries && this.#hasOverflow()) {
      outcome = this.obtain(tagKey, entry.maxSeries + 1);
    }

    if (typeof outcome !== 'string') return outcome;
    return outcome === 'full'
      ? `it has its ${entry.maxSeries} series`
      : 'the shared memory is full';
  }

  /** Undefined if there is no room for that either. */
  protected overflowSeries(reason: string): S | undefined {
    const { label } = this.entry.resolved;
    warnOnce(
      this,
      'SHARDMETER_OVERFLOW',
      `${label} is sending values to its overflow series: ${reason}`,
    );

    const series = this.seriesFor(this.#overflow, this.pairsOf(this.#overflow));
    return typeof series === 'string' ? undefined : series;
  }

  #hasOverflow(): boolean {
    const pairs = overlay(this.pairsOf(this.#overflow), this.#fixed);
    return this.entry.find(this.catalog.tagKeyOf(pairs)) !== undefined;
  }

  /** Before the series is made, so that no reader finds it without its types. */
  #noteTypes(tags: OpenTags, pairs: TagPairs): void {
    for (const [name] of pairs) {
      const type = tagTypeOf(tags[name]);
      if (!type || knowsType(this.entry.definition, name, type)) continue;

      try {
        this.entry.agree({ kind: this.#definition.kind, tagTypes: { [name]: [type] } });
      } catch {
        // The shared memory is full, and the tag is read as a string.
      }
    }
  }

  /** A family outlives its removal, unless the registry is closed or the key has a new use. */
  #declareAgain(): boolean {
    try {
      this.entry = this.catalog.declare(this.entry.key, this.#definition);
      return true;
    } catch {
      return false;
    }
  }
}

export class OpenFamily extends OpenSeries<SeriesEntry> {
  /** Every tag name so far, up to a limit. Series with other names are looked up in the catalog. */
  #names: readonly string[] = [];
  #index = new TagIndex<Metric>(this.catalog.engine, [], true);

  with(tags: OpenTags): Metric {
    return this.#index.get(tags) ?? this.#withSlowly(tags);
  }

  protected obtain(tagKey: string, limit: number | undefined): Obtained {
    return this.entry.obtain(tagKey, undefined, limit);
  }

  #withSlowly(tags: OpenTags): Metric {
    const pairs = this.pairsOf(tags);
    const values = this.#valuesOf(pairs);
    const known = values && this.#index.find(values);
    if (known) return known;

    const series = this.seriesFor(tags, pairs);
    if (typeof series === 'string') {
      return (
        this.overflowSeries(series)?.metric ??
        metricOver(new Series(this.entry.resolved, NO_SERIES))
      );
    }

    const indexed = values ?? this.#widen(pairs);
    if (indexed) this.#index.set(indexed, series);
    return series.metric;
  }

  /** In the order of the names. Undefined if a tag is not among those. */
  #valuesOf(pairs: TagPairs): string[] | undefined {
    const values = this.#names.map(() => ABSENT);
    for (const [name, text] of pairs) {
      const at = this.#names.indexOf(name);
      if (at < 0) return undefined;
      values[at] = text;
    }
    return values;
  }

  /** Starts an index that has these tags' names too. The other series enter it as they are used. */
  #widen(pairs: TagPairs): string[] | undefined {
    const names = [...new Set([...this.#names, ...pairs.map(([name]) => name)])];
    if (names.length > MOST_TAGS) return undefined;

    this.#names = names;
    this.#index = new TagIndex(this.catalog.engine, names, true);
    return this.#valuesOf(pairs);
  }
}

/** Throws if the key has a conflicting definition. */
export function openFamily(
  catalog: Catalog,
  key: string,
  definition: MetricDefinition,
  options: OpenFamilyOptions = {},
): OpenFamily {
  return new OpenFamily(catalog, key, definition, options);
}
