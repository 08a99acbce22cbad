import { stepDone, type Steps } from '../../base/steps.js';
import type { CatalogEntry } from '../../engine/catalog-entry.js';
import { Children } from './children.js';
import { type ChangeSink, FamilyEntry, type FamilyRows } from './family-entry.js';

/** The keys of one catalog that this thread has loaded. Lists them, and expires idle series. */
export class Keys {
  readonly families: Children<FamilyEntry>;

  readonly #entry: CatalogEntry;
  readonly #sink: ChangeSink;
  readonly #expiring = new Set<FamilyEntry>();
  #expiresInBackground = false;
  #rows: readonly FamilyRows[] = [];
  #listedAt = NaN;

  constructor(entry: CatalogEntry, sink: ChangeSink) {
    this.#entry = entry;
    this.#sink = sink;
    this.families = new Children(entry, (child, key) => this.#meet(child, key));
  }

  /** Every key that has a series, in order. While nothing changes, neither does the array. */
  *rows(): Steps<readonly FamilyRows[]> {
    const entries = yield* this.families.list();
    this.expireIdle(true);

    const { version } = this.#entry;
    if (version === this.#listedAt && this.#entry.isLive) return this.#rows;

    const listed: FamilyRows[] = [];
    let settled = this.families.settledAt === version;
    for (const family of entries) {
      const rows = family.currentRows ?? (yield* family.rows());
      if (rows.seriesIds.length > 0) listed.push(rows);
      // A change to an alias's series does not raise this catalog's version.
      if (!family.currentRows || family.home !== family.entry) settled = false;
      if (stepDone()) yield;
    }

    this.#rows = listed;
    this.#listedAt = settled ? version : NaN;
    return listed;
  }

  expireIdle(force: boolean): void {
    for (const familyEntry of this.#expiring) {
      if (familyEntry.isLive) familyEntry.expireIdle(force);
      else this.#expiring.delete(familyEntry);
    }
  }

  #meet(entry: CatalogEntry, key: string): FamilyEntry | undefined {
    const note = entry.note();
    if (note === undefined) return undefined;

    const familyEntry = new FamilyEntry(this.#sink, entry, key, note);
    if (familyEntry.resolved.idleNanos !== undefined) {
      if (!this.#expiresInBackground) entry.engine.whileReachable(this, expireInBackground);
      this.#expiresInBackground = true;
      this.#expiring.add(familyEntry);
    }
    return familyEntry;
  }
}

function expireInBackground(keys: Keys): void {
  keys.expireIdle(false);
}
