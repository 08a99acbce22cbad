import { quote } from '../base/errors.js';
import { runAtOnce, type Steps } from '../base/steps.js';
import type { Entry, NewEntry } from '../engine/entry.js';
import { expire } from '../engine/merge.js';
import { seriesTime, type Store } from '../engine/recipe.js';
import { type Plan, planFor } from '../metrics/blueprint.js';
import { type Child, Children } from './children.js';
import { DEFAULT_MAX_SERIES, type Definition, reconcile } from './definition.js';
import { Member } from './member.js';

/** Unforced looks for idle series are this far apart, as a share of the idle time. */
const EXPIRY_CHECKS_PER_IDLE_TIME = 16;

/** Members that this thread removed on purpose, and that no record may bring back. */
const dismissed = new WeakSet<Member>();

/** The series under one key. Formats cache by its identity, which lasts until they change. */
export interface Shape {
  readonly key: string;
  readonly definition: Definition;
  /** In rising order. */
  readonly tagKeys: readonly string[];
}

/** A shape, and row by row where its values are. */
export interface Layout {
  readonly shape: Shape;
  readonly members: readonly Member[];
  readonly births: readonly number[];
  /** The store of every member, unless scopes have put different ones under the key. */
  readonly store: Store | undefined;
}

export function layoutOf(shape: Shape, members: readonly Member[]): Layout {
  const births = members.map((member) => member.series.birth);
  const store = members[0]?.series.recipe.store;
  const isCommon = members.every((member) => member.series.recipe.store === store);
  return { shape, members, births, store: isCommon ? store : undefined };
}

/** Told of this thread's own changes as they happen: of one series, or else of any number. */
export interface ChangeSink {
  changed(node?: KeyNode, member?: Member): void;
}

export type Obtained = Member | 'full' | 'parent-gone' | 'no-memory';

/** One key of a registry, as this thread knows it: a definition, and a member for each set of tags. */
export class KeyNode implements Child {
  readonly entry: Entry;
  readonly key: string;
  readonly plan: Plan;
  readonly members: Children<Member>;

  /** This thread's family objects for the key, so that asking twice gives the same one. */
  families: Map<string, object> | undefined;

  /** Whether this thread has checked the key against the other registries of a provider. */
  vetted = false;

  readonly #sink: ChangeSink;
  #note: string;
  #definition: Definition;
  #layout: Layout | undefined;
  #nextExpiryCheck = -Infinity;

  constructor(sink: ChangeSink, entry: Entry, key: string, note: string) {
    this.#sink = sink;
    this.entry = entry;
    this.key = key;
    this.#note = note;
    this.#definition = JSON.parse(note) as Definition;
    this.plan = planFor(
      entry.engine,
      this.#definition,
      `The ${this.#definition.kind} ${quote(key)}`,
      (member: Member) => this.#succeed(member)?.series,
    );
    this.members = new Children(entry, (child, tagKey) => new Member(this.plan, child, tagKey));
  }

  get address(): number {
    return this.entry.address;
  }

  get isLive(): boolean {
    return this.entry.isLive;
  }

  /** As last read. Only its description, unit and family settings can change. */
  get definition(): Definition {
    return this.#definition;
  }

  get maxSeries(): number {
    return this.#definition.maxSeries ?? DEFAULT_MAX_SERIES;
  }

  /** Checks a call against the definition, and stores what it adds. False if the key has gone. */
  agree(wishes: Definition): boolean {
    while (this.isLive) {
      this.#refresh();
      const reconciled = reconcile(this.key, this.#definition, wishes);
      if (reconciled === this.#definition) return true;
      this.entry.replaceNote(this.#note, JSON.stringify(reconciled));
    }
    return false;
  }

  /**
   * Gets or creates a series. It is `'full'` if the key has `limit` others. `equip` runs before
   * listeners hear of a new one, so that they get a metric that works.
   */
  obtain(tagKey: string, equip?: (member: Member) => void, limit?: number): Obtained {
    for (;;) {
      const found = this.members.find(tagKey);
      if (found && !this.#hasExpired(found, -Infinity)) {
        equip?.(found);
        return found;
      }

      const outcome = this.insert(tagKey, { series: seriesTime(this.plan), limit });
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

    // Read back, the key takes a byte a character. Joined from a caller's texts it often takes two.
    return this.members.of(entry, entry.key() ?? tagKey)!;
  }

  announce(member: Member): void {
    this.#sink.changed(this, member);
  }

  /** Removes one series. The key goes with its last, unless it is a family's. */
  removeMember(member: Member): boolean {
    if (this.plan.idleNanos !== undefined) dismissed.add(member);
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
    const { idleNanos, clock } = this.plan;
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
    if (this.#layout?.members !== members || this.#layout.shape.definition !== definition) {
      const shape = { key: this.key, definition, tagKeys: members.map((member) => member.key) };
      this.#layout = layoutOf(shape, members);
    }
    return this.#layout;
  }

  /** The member that takes the place of one that expired. */
  #succeed(member: Member): Member | undefined {
    if (this.plan.idleNanos === undefined || dismissed.has(member)) return undefined;

    const successor = this.obtain(member.key);
    return typeof successor === 'string' ? undefined : successor;
  }

  /** Also finishes an expiry that another thread began. */
  #hasExpired(member: Member, cutoff: number): boolean {
    if (this.plan.idleNanos === undefined || !expire(member.series, cutoff)) return false;

    if (member.entry.remove()) this.announce(member);
    return true;
  }

  #refresh(): void {
    const note = this.entry.note();
    if (note === undefined || note === this.#note) return;

    this.#note = note;
    this.#definition = JSON.parse(note) as Definition;
  }
}
