import { quote, warnOnce } from '../base/errors.js';
import type { Catalog } from '../catalog/catalog.js';
import type { FamilyEntry, Obtained } from '../catalog/series/family-entry.js';
import { TagIndex } from '../catalog/lookup/tag-index.js';
import { TagLayout } from '../catalog/lookup/tag-layout.js';
import type { Registration } from '../catalog/definitions/options.js';
import type { SeriesEntry } from '../catalog/series/series-entry.js';
import { NO_SERIES } from '../engine/catalog-entry.js';
import type { MetricDefinition } from '../engine/definition.js';
import { Series } from '../engine/series.js';
import { type Metric, metricOver } from '../metrics/metric.js';
import type { ParsedName } from '../names/metric-name.js';
import { excessOf, invalidTags, tagText, type TagValue } from '../names/tags.js';

export const OVERFLOW = '(overflow)';

/**
 * Metrics of one kind and key that differ by the values of some tags.
 *
 * @example
 * const requests = metrics.counterFamily('http.requests', ['method', 'status']);
 * requests.with({ method: 'GET', status: 200 }).inc();
 */
export interface Family<M extends Metric, TagName extends string = string> {
  /**
   * The metric of one series, which the caller may keep. A missing or unknown tag name throws. A
   * value that cannot be a tag's, such as undefined, leads to the overflow series.
   */
  with(tags: Readonly<Record<TagName, TagValue>>): M;

  /** Drops one series, in every thread. True if there was one. */
  remove(tags: Readonly<Record<TagName, TagValue>>): boolean;
}

class RegistryFamily implements Family<Metric> {
  readonly #catalog: Catalog;
  readonly #layout: TagLayout;
  readonly #registration: Registration;
  readonly #index: TagIndex<Metric>;
  /** Whether the registry has one of the tags too, which a tag key may then leave out. */
  readonly #hasCommonTag: boolean;
  readonly #overflowKey: string;
  #familyEntry: FamilyEntry;
  #overflow: SeriesEntry | undefined;

  constructor(
    catalog: Catalog,
    familyEntry: FamilyEntry,
    name: ParsedName,
    tagNames: readonly string[],
    registration: Registration,
  ) {
    this.#catalog = catalog;
    this.#familyEntry = familyEntry;
    this.#layout = TagLayout.of(tagNames, name.pairs);
    this.#index = new TagIndex(catalog.engine, this.#layout.tagNames);
    this.#hasCommonTag = catalog
      .tags()
      .some(([tagName]) => this.#layout.allNames.includes(tagName));
    this.#overflowKey = this.#tagKeyOf(tagNames.map(() => OVERFLOW));

    // The options that were left out take more memory than those that were given.
    const requested = JSON.parse(JSON.stringify(registration.requested)) as MetricDefinition;
    this.#registration = { requested, makeReservoir: registration.makeReservoir };
  }

  with(tags: Readonly<Record<string, TagValue>>): Metric {
    const known = typeof tags === 'object' && tags !== null ? this.#index.get(tags) : undefined;
    return known ?? this.#withSlowly(tags);
  }

  remove(tags: Readonly<Record<string, TagValue>>): boolean {
    const values = this.#valuesOf(tags);
    if (typeof values === 'string') return false;

    const familyEntry = this.#catalog.families.find(this.#familyEntry.key);
    const seriesEntry = familyEntry?.find(this.#tagKeyOf(values));
    return seriesEntry !== undefined && familyEntry!.removeSeries(seriesEntry);
  }

  #tagKeyOf(values: readonly string[]): string {
    const layout = this.#layout;
    return this.#hasCommonTag
      ? this.#catalog.tagKeyOf(layout.pairsOf(values))
      : layout.tagKeyOf(values);
  }

  /** In the order of the tag names, or else why they cannot make a series. Wrong names throw. */
  #valuesOf(tags: Readonly<Record<string, unknown>>): string[] | string {
    const { tagNames, allNames, fixedCharacters } = this.#layout;
    const given = typeof tags === 'object' && tags !== null ? Object.keys(tags) : [];

    if (given.length !== tagNames.length || !given.every((name) => tagNames.includes(name))) {
      const list = (names: readonly string[]): string => names.map(quote).join(', ') || 'none';
      throw invalidTags(
        `${this.#familyEntry.resolved.label} takes the tags ${list(tagNames)}, but got ${list(given)}`,
      );
    }

    const values: string[] = [];
    for (const name of tagNames) {
      const text = tagText(tags[name]);
      if (text === undefined) return `its tag ${quote(name)} was given ${quote(tags[name])}`;
      values.push(text);
    }

    const characters = values.reduce((sum, value) => sum + value.length, fixedCharacters);
    return excessOf(allNames.length, characters) ?? values;
  }

  #withSlowly(tags: Readonly<Record<string, unknown>>): Metric {
    const values = this.#valuesOf(tags);
    if (typeof values === 'string') return this.#overflowing(values);

    const seriesEntry = this.#obtain(this.#tagKeyOf(values));
    if (seriesEntry === 'full') {
      return this.#overflowing(`it has its ${this.#familyEntry.maxSeries} series`);
    }
    if (seriesEntry === 'no-memory') return this.#overflowing('the shared memory is full');
    if (seriesEntry === 'parent-gone') return this.#discarding();

    this.#index.set(values, seriesEntry);
    return seriesEntry.metric;
  }

  #obtain(tagKey: string): Obtained {
    const equip = (seriesEntry: SeriesEntry): void =>
      this.#catalog.equip(seriesEntry, this.#registration);
    let outcome: Obtained = 'parent-gone';

    while (outcome === 'parent-gone' && (this.#familyEntry.isLive || this.#declareAgain())) {
      const familyEntry = this.#familyEntry;
      outcome = familyEntry.obtain(
        tagKey,
        equip,
        tagKey === this.#overflowKey ? undefined : familyEntry.maxSeries,
      );

      // The overflow series does not count towards the cap.
      if (outcome === 'full' && (this.#overflow?.isLive || familyEntry.find(this.#overflowKey))) {
        outcome = familyEntry.obtain(tagKey, equip, familyEntry.maxSeries + 1);
      }
    }
    return outcome;
  }

  /** A family outlives its removal, unless the registry is closed or the key has a new use. */
  #declareAgain(): boolean {
    try {
      this.#familyEntry = this.#catalog.declare(
        this.#familyEntry.key,
        this.#registration.requested,
      );
      return true;
    } catch {
      return false;
    }
  }

  #overflowing(reason: string): Metric {
    const { label } = this.#familyEntry.resolved;
    warnOnce(
      this,
      'SHARDMETER_OVERFLOW',
      `${label} is sending values to its ${OVERFLOW} series: ${reason}`,
    );

    if (!this.#overflow?.isLive) {
      const seriesEntry = this.#obtain(this.#overflowKey);
      if (typeof seriesEntry === 'string') return this.#discarding();
      this.#overflow = seriesEntry;
    }
    return this.#overflow.metric;
  }

  /** A metric without a series, whose values are counted as dropped. */
  #discarding(): Metric {
    return metricOver(new Series(this.#familyEntry.resolved, NO_SERIES));
  }
}

/** Declares a family. Asking again in this thread gives the same object. */
export function familyIn(
  catalog: Catalog,
  name: ParsedName,
  tagNames: readonly string[],
  registration: Registration,
): Family<Metric> {
  const fixed = name.pairs.find(([tagName]) => tagNames.includes(tagName));
  if (fixed) {
    throw invalidTags(`The tag ${quote(fixed[0])} cannot both be fixed and vary in a family`);
  }

  const familyEntry = catalog.declare(name.key, registration.requested);
  const make = (): Family<Metric> =>
    new RegistryFamily(catalog, familyEntry, name, tagNames, registration);

  const id = catalog.tagKeyOf(name.pairs);
  if (id === '') return (familyEntry.plainHandle ??= make()) as Family<Metric>;

  const handles = (familyEntry.handles ??= new Map());
  if (!handles.has(id)) handles.set(id, make());
  return handles.get(id) as Family<Metric>;
}

export function noopFamily<M extends Metric>(metric: M): Family<M> {
  return { with: () => metric, remove: () => false };
}
