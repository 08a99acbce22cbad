import { quote } from '../../base/errors.js';
import { runAtOnce, type Steps } from '../../base/steps.js';
import type { CatalogEntry, NewEntry, SeriesRef } from '../../engine/catalog-entry.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { type Hold, removeIfUnheld } from '../../engine/hold.js';
import { expire } from '../../engine/merge.js';
import { type ResolvedDefinition, seriesTime } from '../../engine/resolved-definition.js';
import { entryIdsOf, seriesWithId } from '../../engine/series-listing.js';
import { Series } from '../../engine/series.js';
import { resolveDefinition } from '../../metrics/resolve-definition.js';
import type { Collector } from '../collectors/collector.js';
import type { Child } from './children.js';
import { DEFAULT_MAX_SERIES, reconcile } from '../definitions/reconcile.js';
import { PackedList } from './packed-list.js';
import { FamilyMetrics, SeriesEntry } from './series-entry.js';
import { SeriesIndex } from './series-index.js';
import type { SeriesList } from './series-list.js';

/** The time between routine checks for idle series, as a fraction of `expireAfter`. */
const EXPIRY_CHECKS_PER_IDLE_TIME = 16;

/** The series under one key, and row by row where they are in the shared memory. */
export interface FamilyRows {
  readonly seriesList: SeriesList;
  readonly entryIds: readonly number[];
  readonly seriesIds: readonly number[];
  readonly family: FamilyEntry;
  /** Row by row, in place of `family`, where a view shows several registries' series as one. */
  readonly families?: readonly FamilyEntry[];
}

export function seriesAt({ family, families, seriesIds }: FamilyRows, row: number): Series {
  return seriesWithId((families?.[row] ?? family).resolved, seriesIds[row]!);
}

export function catalogEntryAt({ family, entryIds }: FamilyRows, row: number): CatalogEntry {
  return entryIdsOf(family.entry.engine).entry(entryIds[row]!);
}

/** Undefined if the series has gone since it was listed. */
export function entryAt(rows: FamilyRows, row: number): SeriesEntry | undefined {
  return (rows.families?.[row] ?? rows.family).seriesWithEntryId(rows.entryIds[row]!);
}

/** Called for this thread's own changes as they happen, with the series if only one changed. */
export interface ChangeSink {
  changed(family?: FamilyEntry, series?: SeriesEntry): void;
}

export type Obtained = SeriesEntry | 'full' | 'parent-gone' | 'no-memory';

/** One key of a registry, as this thread knows it: a definition, and a series for each set of tags. */
export class FamilyEntry implements Child {
  readonly entry: CatalogEntry;
  /** The parent of its series. That is `entry`, unless the key is an alias. */
  readonly home: CatalogEntry;
  readonly key: string;
  readonly resolved: ResolvedDefinition;

  /** This thread's `Family` objects for the key, so that asking twice gives the same one. */
  handles: Map<string, object> | undefined;
  /** The one without fixed tags, which spares most keys the map. */
  plainHandle: object | undefined;

  /** Whether this thread has checked the key against the other registries of a provider. */
  vetted = false;
  /** While this has no values, this thread's snapshots leave the family out. */
  collector: Collector | undefined;

  readonly #sink: ChangeSink;
  #familyMetrics: FamilyMetrics | undefined;
  #index: SeriesIndex | undefined;
  #creationOrder: SeriesIndex | undefined;
  #definition: MetricDefinition;
  #rows: FamilyRows | undefined;
  #rowsAt = NaN;
  #nextExpiryCheck = -Infinity;

  constructor(sink: ChangeSink, entry: CatalogEntry, key: string, note: string) {
    this.#sink = sink;
    this.entry = entry;
    this.key = key;
    this.#definition = JSON.parse(note) as MetricDefinition;
    this.resolved = resolveDefinition(
      entry.engine,
      this.#definition,
      `The ${this.#definition.kind} ${quote(key)}`,
      // Through this function a metric also keeps its registry from being collected.
      this.#definition.lifetime === 'held' ? undefined : this.#revive.bind(this),
    );
    const { aliasOf } = this.#definition;
    this.home = aliasOf ? entry.sibling(aliasOf) : entry;
  }

  /** Made on first use, since a thread that only reads or holds series needs none. */
  get #metrics(): FamilyMetrics {
    return (this.#familyMetrics ??= new FamilyMetrics(this.home, this.resolved));
  }

  get isLive(): boolean {
    return this.entry.isLive;
  }

  /** As last read. Only its description, unit and family settings can change. */
  get definition(): MetricDefinition {
    return this.#definition;
  }

  get maxSeries(): number {
    return this.#definition.maxSeries ?? DEFAULT_MAX_SERIES;
  }

  /** The last `rows()`, if nothing has changed since. */
  get currentRows(): FamilyRows | undefined {
    return this.home.version === this.#rowsAt && this.isLive ? this.#rows : undefined;
  }

  /** Checks a call against the definition, and stores what it adds. False if the key has gone. */
  agree(requested: MetricDefinition): boolean {
    while (this.isLive) {
      this.#refresh();
      const reconciled = reconcile(this.key, this.#definition, requested);
      if (reconciled === this.#definition) return true;
      this.entry.replaceNote(JSON.stringify(this.#definition), JSON.stringify(reconciled));
    }
    return false;
  }

  find(tagKey: string): SeriesEntry | undefined {
    const entry = this.entry.find(tagKey);
    return entry && new SeriesEntry(this.#metrics, entry, tagKey);
  }

  /** For a child of this entry, also a removed one for as long as it is listed. */
  seriesOf(entry: CatalogEntry): SeriesEntry | undefined {
    const tagKey = entry.key();
    return tagKey === undefined ? undefined : new SeriesEntry(this.#metrics, entry, tagKey);
  }

  seriesWithEntryId(id: number): SeriesEntry | undefined {
    const series = this.seriesOf(this.#index!.ids.entry(id));
    return series?.isLive ? series : undefined;
  }

  /**
   * Gets or creates a series. It is `'full'` if the key has `limit` others. `equip` runs before
   * listeners hear of a new one, so that they get a metric that works.
   */
  obtain(tagKey: string, equip?: (series: SeriesEntry) => void, limit?: number): Obtained {
    for (;;) {
      const outcome = this.insert(tagKey, { series: seriesTime(this.resolved), limit });
      if (outcome === 'full' && this.expireIdle()) continue;
      if (typeof outcome === 'string' && outcome !== 'taken') return outcome;

      // Another thread can remove an entry at any moment, and its series is then missing.
      const series = outcome === 'taken' ? this.find(tagKey) : outcome;
      if (!series?.isLive || this.#hasExpired(series)) continue;

      if (series === outcome) series.createMetric();
      equip?.(series);
      if (series === outcome) this.announce(series);
      return series;
    }
  }

  insert(tagKey: string, details: NewEntry): Obtained | 'taken' {
    const entry = this.entry.insert(tagKey, details);
    return typeof entry === 'string' ? entry : new SeriesEntry(this.#metrics, entry, tagKey);
  }

  /** Takes hold of a series of a held family, which it creates if need be. `make` wraps its entry. */
  hold<H extends Hold>(
    tagKey: string,
    make: (entry: CatalogEntry) => H,
    { note, limit, transient }: NewEntry,
  ): H | Exclude<Obtained, SeriesEntry> {
    for (;;) {
      const inserted = this.entry.insert(tagKey, { note, limit, series: 0 });
      const entry = inserted === 'taken' ? this.entry.find(tagKey) : inserted;
      if (entry === undefined) continue;
      if (typeof entry === 'string') return entry;

      const hold = make(entry);
      const outcome = hold.take(transient);
      if (outcome === 'held') return hold;
      if (outcome === 'closed') continue;

      removeIfUnheld(entry, false);
      return outcome;
    }
  }

  announce(series: SeriesEntry): void {
    this.#sink.changed(this, series);
  }

  /** Removes one series. The key goes with its last, unless it is a family's. */
  removeSeries(series: SeriesEntry): boolean {
    this.#metrics.preventRevival(series);
    if (!series.entry.remove()) return false;

    this.#refresh();
    if (!this.#definition.tagNames && !this.#definition.open) this.entry.removeIfEmpty();
    this.announce(series);
    return true;
  }

  removeAll(): boolean {
    const removed = this.entry.remove();
    this.#sink.changed();
    return removed;
  }

  /** Drops idle series. True if there were any. Unless forced, it checks only periodically. */
  expireIdle(force = false): boolean {
    const { idleNanos, clock } = this.resolved;
    if (idleNanos === undefined) return false;

    const now = clock.getTick();
    if (!force && now < this.#nextExpiryCheck) return false;
    this.#nextExpiryCheck = now + idleNanos / EXPIRY_CHECKS_PER_IDLE_TIME;

    const rows = runAtOnce(this.rows());
    let found = false;
    for (let row = 0; row < rows.seriesIds.length; row++) {
      if (!expire(seriesAt(rows, row), now - idleNanos)) continue;

      found = true;
      const series = entryAt(rows, row);
      if (series?.entry.remove()) this.announce(series);
    }
    return found;
  }

  /** The live series. While they and the definition stay the same, so does the object. */
  *rows(): Steps<FamilyRows> {
    const { version } = this.home;
    const index = (this.#index ??= new SeriesIndex(this.home, 'tags'));
    const { blocks, entryIds, seriesIds } = yield* index.update();
    this.#refresh();

    const definition = this.#definition;
    if (this.#rows?.entryIds !== entryIds || this.#rows.seriesList.definition !== definition) {
      const seriesList = new PackedList(this.key, definition, blocks);
      this.#rows = { seriesList, entryIds, seriesIds, family: this };
      this.#familyMetrics?.trim(seriesIds.length);
    }
    this.#rowsAt = index.isSettled ? version : NaN;
    return this.#rows;
  }

  /** The same in order of creation. Their list has holes for tag keys, so each series takes two numbers. */
  *rowsByCreation(): Steps<FamilyRows> {
    const index = (this.#creationOrder ??= new SeriesIndex(this.home, 'creation'));
    const { entryIds, seriesIds } = yield* index.update();
    const seriesList = {
      key: this.key,
      definition: this.#definition,
      tagKeys: new Array<string>(entryIds.length),
    };
    return { seriesList, entryIds, seriesIds, family: this };
  }

  /** The series that takes the place of one that expired. */
  #revive(expired: SeriesRef): SeriesRef | 'refused' | undefined {
    const tagKey = this.#metrics.tagKeyToRevive(expired);
    if (tagKey === undefined) return undefined;

    const successor = this.obtain(tagKey);
    if (successor === 'parent-gone') return undefined;
    return typeof successor === 'string' ? 'refused' : successor.ref;
  }

  /** Finishes an expiry that another thread began. */
  #hasExpired(series: SeriesEntry): boolean {
    if (this.resolved.idleNanos === undefined) return false;
    if (!expire(new Series(this.resolved, series.ref), -Infinity)) return false;

    if (series.entry.remove()) this.announce(series);
    return true;
  }

  /** The note is not kept, which would double the memory of a definition: the same JSON comes out again. */
  #refresh(): void {
    const note = this.entry.note();
    if (note === undefined || note === JSON.stringify(this.#definition)) return;

    this.#definition = JSON.parse(note) as MetricDefinition;
  }
}
