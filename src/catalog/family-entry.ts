import { quote } from '../base/errors.js';
import { runAtOnce, type Steps } from '../base/steps.js';
import type { CatalogEntry, NewEntry } from '../engine/catalog-entry.js';
import type { MetricDefinition } from '../engine/definition.js';
import { expire } from '../engine/merge.js';
import {
  type ResolvedDefinition,
  type ResolvedReservoir,
  seriesTime,
} from '../engine/resolved-definition.js';
import { resolveDefinition } from '../metrics/resolve-definition.js';
import { type Child, Children } from './children.js';
import { DEFAULT_MAX_SERIES, reconcile } from './definition.js';
import { SeriesEntry } from './series-entry.js';
import type { SeriesList } from './series-list.js';

/** Unforced looks for idle series are this far apart, as a share of the idle time. */
const EXPIRY_CHECKS_PER_IDLE_TIME = 16;

/** Members that this thread removed on purpose, and that no record may bring back. */
const dismissed = new WeakSet<SeriesEntry>();

const expiring = new WeakMap<object, SeriesEntry>();

export type { SeriesList };

/** A shape, and row by row where its values are. */
export interface Layout {
  readonly seriesList: SeriesList;
  readonly members: readonly SeriesEntry[];
  readonly seriesIds: readonly number[];
  /** The store of every member, unless scopes have put different ones under the key. */
  readonly reservoir: ResolvedReservoir | undefined;
}

export function layoutOf(seriesList: SeriesList, members: readonly SeriesEntry[]): Layout {
  const seriesIds = members.map((member) => member.series.id);
  const reservoir = members[0]?.series.resolved.reservoir;
  const isCommon = members.every((member) => member.series.resolved.reservoir === reservoir);
  return { seriesList, members, seriesIds, reservoir: isCommon ? reservoir : undefined };
}

/** Told of this thread's own changes as they happen: of one series, or else of any number. */
export interface ChangeSink {
  changed(node?: FamilyEntry, member?: SeriesEntry): void;
}

export type Obtained = SeriesEntry | 'full' | 'parent-gone' | 'no-memory';

/** One key of a registry, as this thread knows it: a definition, and a member for each set of tags. */
export class FamilyEntry implements Child {
  readonly entry: CatalogEntry;
  readonly key: string;
  readonly resolved: ResolvedDefinition;
  readonly members: Children<SeriesEntry>;

  /** This thread's family objects for the key, so that asking twice gives the same one. */
  families: Map<string, object> | undefined;

  /** Whether this thread has checked the key against the other registries of a provider. */
  vetted = false;

  readonly #sink: ChangeSink;
  #note: string;
  #definition: MetricDefinition;
  #layout: Layout | undefined;
  #nextExpiryCheck = -Infinity;

  constructor(sink: ChangeSink, entry: CatalogEntry, key: string, note: string) {
    this.#sink = sink;
    this.entry = entry;
    this.key = key;
    this.#note = note;
    this.#definition = JSON.parse(note) as MetricDefinition;
    this.resolved = resolveDefinition(
      entry.engine,
      this.#definition,
      `The ${this.#definition.kind} ${quote(key)}`,
      (expired) => this.#succeed(expiring.get(expired))?.series,
    );
    this.members = new Children(entry, (child, tagKey) => {
      const member = new SeriesEntry(this.resolved, child, tagKey);
      if (this.resolved.idleNanos !== undefined) expiring.set(member.series, member);
      return member;
    });
  }

  get address(): number {
    return this.entry.address;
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

  /** Checks a call against the definition, and stores what it adds. False if the key has gone. */
  agree(requested: MetricDefinition): boolean {
    while (this.isLive) {
      this.#refresh();
      const reconciled = reconcile(this.key, this.#definition, requested);
      if (reconciled === this.#definition) return true;
      this.entry.replaceNote(this.#note, JSON.stringify(reconciled));
    }
    return false;
  }

  /**
   * Gets or creates a series. It is `'full'` if the key has `limit` others. `equip` runs before
   * listeners hear of a new one, so that they get a metric that works.
   */
  obtain(tagKey: string, equip?: (member: SeriesEntry) => void, limit?: number): Obtained {
    for (;;) {
      const found = this.members.find(tagKey);
      if (found && !this.#hasExpired(found, -Infinity)) {
        equip?.(found);
        return found;
      }

      const outcome = this.insert(tagKey, { series: seriesTime(this.resolved), limit });
      if (outcome === 'full' && this.expireIdle()) continue;
      if (outcome === 'taken') continue;
      if (typeof outcome === 'string') return outcome;

      equip?.(outcome);
      this.announce(outcome);
      return outcome;
    }
  }

  insert(tagKey: string, details: NewEntry): Obtained | 'taken' {
    const entry = this.entry.insert(tagKey, details);
    if (typeof entry === 'string') return entry;

    // Read back, the key takes a byte a character. Joined from a caller's strings it often takes two.
    return this.members.of(entry, entry.key() ?? tagKey)!;
  }

  announce(member: SeriesEntry): void {
    this.#sink.changed(this, member);
  }

  /** Removes one series. The key goes with its last, unless it is a family's. */
  removeMember(member: SeriesEntry): boolean {
    if (this.resolved.idleNanos !== undefined) dismissed.add(member);
    if (!member.entry.remove()) return false;

    this.#refresh();
    if (!this.#definition.tagNames) this.entry.removeIfEmpty();
    this.announce(member);
    return true;
  }

  removeAll(): boolean {
    const removed = this.entry.remove();
    this.#sink.changed();
    return removed;
  }

  /** Drops idle series, and says whether there were any. Unless forced it looks only now and then. */
  expireIdle(force = false): boolean {
    const { idleNanos, clock } = this.resolved;
    if (idleNanos === undefined) return false;

    const now = clock.getTick();
    if (!force && now < this.#nextExpiryCheck) return false;
    this.#nextExpiryCheck = now + idleNanos / EXPIRY_CHECKS_PER_IDLE_TIME;

    const members = runAtOnce(this.members.list());
    return members.filter((member) => this.#hasExpired(member, now - idleNanos)).length > 0;
  }

  *layout(): Steps<Layout> {
    const members = yield* this.members.list();
    this.#refresh();

    const definition = this.#definition;
    if (this.#layout?.members !== members || this.#layout.seriesList.definition !== definition) {
      const seriesList = {
        key: this.key,
        definition,
        tagKeys: members.map((member) => member.key),
      };
      this.#layout = layoutOf(seriesList, members);
    }
    return this.#layout;
  }

  /** The member that takes the place of one that expired. */
  #succeed(member: SeriesEntry | undefined): SeriesEntry | undefined {
    if (!member || dismissed.has(member)) return undefined;

    const successor = this.obtain(member.key);
    return typeof successor === 'string' ? undefined : successor;
  }

  /** Also finishes an expiry that another thread began. */
  #hasExpired(member: SeriesEntry, cutoff: number): boolean {
    if (this.resolved.idleNanos === undefined || !expire(member.series, cutoff)) return false;

    if (member.entry.remove()) this.announce(member);
    return true;
  }

  #refresh(): void {
    const note = this.entry.note();
    if (note === undefined || note === this.#note) return;

    this.#note = note;
    this.#definition = JSON.parse(note) as MetricDefinition;
  }
}
