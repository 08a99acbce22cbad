// Every addition and removal in some catalogs, each exactly once, whichever thread made it.
//
// No thread sends anything. The feed lists the catalog twice a second and compares. The engine keeps
// a removed entry listed until then, so one that came and went in between is seen too.

import { type CatalogEntry, NO_SERIES } from '../../engine/catalog-entry.js';
import type { Watcher } from '../../engine/watchers.js';
import { MetricName } from '../../names/metric-name.js';
import type { ChangeSink, FamilyEntry } from '../series/family-entry.js';
import type { SeriesEntry } from '../series/series-entry.js';
import { nameIn, type Source, sourceId } from './view.js';

export interface SeenSeries {
  readonly name: MetricName;
  readonly seriesEntry: SeriesEntry;
  /** Its removal has been reported. It is remembered for as long as the catalog lists it. */
  gone: boolean;
}

interface ChangeListener {
  changed(seen: SeenSeries, added: boolean): void;
  /** A batch of changes is complete, and user code may run. */
  settled(): void;
}

/** What was last seen under one key. A version of NaN asks for another look. */
interface KeyState {
  version: number;
  readonly seenSeries: Map<string, SeenSeries>;
}

/** Follows one source. */
class SourceFeed implements ChangeSink {
  readonly keys = new Map<string, KeyState>();

  readonly #source: Source;
  readonly #listener: ChangeListener;
  #version = NaN;
  #untidy = false;

  /** What was added and removed before the first listing is not reported. */
  #catchingUp: boolean;

  constructor(source: Source, listener: ChangeListener, catchingUp: boolean) {
    this.#catchingUp = catchingUp;
    this.#source = source;
    this.#listener = listener;
    source.catalog.sinks.add(this);
  }

  /** This thread's own change. If it is the only one since the last look, no listing is needed. */
  changed(familyEntry?: FamilyEntry, seriesEntry?: SeriesEntry): void {
    const { version } = this.#source.catalog.entry;
    const steps =
      familyEntry && 1 + Number(!this.keys.has(familyEntry.entry.id)) + Number(!familyEntry.isLive);

    if (familyEntry && seriesEntry && version - this.#version === steps) {
      this.#see(this.#stateOf(familyEntry.entry), familyEntry, seriesEntry, seriesEntry.isLive);
      this.#version = version;
      this.#untidy = true;
    } else {
      this.poll();
    }
    this.#listener.settled();
  }

  poll(): void {
    const { entry, families } = this.#source.catalog;
    const { version } = entry;
    if (version === this.#version && entry.isLive && !this.#untidy) return;

    const listed = entry.children();
    const ids = new Set(listed.map((child) => child.entry.id));
    for (const [id, state] of this.keys) {
      if (!ids.has(id)) this.#forgetKey(id, state);
    }

    this.#version = version;
    this.#untidy = false;
    for (const child of listed) {
      const familyEntry = child.status === 'pending' ? undefined : families.of(child.entry);
      if (familyEntry) this.#pollKey(familyEntry);
      else this.#version = NaN;
    }
    this.#catchingUp = false;
  }

  /** Reports the removal of all that is left, unless there is no listener any more. */
  close(): void {
    this.#source.catalog.sinks.delete(this);
    for (const [id, state] of this.keys) this.#forgetKey(id, state);
  }

  #pollKey(familyEntry: FamilyEntry): void {
    const state = this.#stateOf(familyEntry.entry);
    const { version } = familyEntry.entry;
    if (version === state.version && familyEntry.isLive) return;

    const listed = familyEntry.entry.children();
    const ids = new Set(listed.map((child) => child.entry.id));
    for (const [id, seen] of state.seenSeries) {
      if (ids.has(id)) continue;
      this.#tellGone(seen);
      state.seenSeries.delete(id);
    }

    state.version = version;
    for (const { entry, status } of listed) {
      const known = state.seenSeries.get(entry.id)?.seriesEntry;
      const seriesEntry = known ?? (status === 'pending' ? undefined : familyEntry.seriesOf(entry));
      // An API may keep a note of its own beside a family's series.
      if (seriesEntry?.ref === NO_SERIES && entry.isLive) continue;

      if (seriesEntry) {
        this.#see(state, familyEntry, seriesEntry, status === 'live' && familyEntry.isLive);
      } else this.#version = NaN;

      // Look again when a pending entry may be live, and when a removed one can be forgotten.
      if (status !== 'live') state.version = NaN;
    }
    if (Number.isNaN(state.version) || !familyEntry.isLive) this.#untidy = true;
  }

  #stateOf({ id }: CatalogEntry): KeyState {
    const state = this.keys.get(id) ?? { version: NaN, seenSeries: new Map() };
    this.keys.set(id, state);
    return state;
  }

  #see(
    { seenSeries }: KeyState,
    familyEntry: FamilyEntry,
    seriesEntry: SeriesEntry,
    live: boolean,
  ): void {
    let seen = seenSeries.get(seriesEntry.entry.id);
    if (!seen) {
      const { key, tagKey } = nameIn(this.#source, familyEntry.key, seriesEntry.tagKey);
      seen = {
        name: new MetricName(key, tagKey, true),
        seriesEntry,
        gone: this.#catchingUp && !live,
      };
      seenSeries.set(seriesEntry.entry.id, seen);
      if (!seen.gone) this.#listener.changed(seen, true);
    }
    if (!live) this.#tellGone(seen);
  }

  #tellGone(seen: SeenSeries): void {
    if (seen.gone) return;
    seen.gone = true;
    this.#listener.changed(seen, false);
  }

  #forgetKey(id: string, { seenSeries }: KeyState): void {
    for (const seen of seenSeries.values()) this.#tellGone(seen);
    this.keys.delete(id);
  }
}

export class ChangeFeed implements Watcher {
  readonly #sources: () => readonly Source[];
  readonly #listener: ChangeListener;
  readonly #feeds = new Map<string, SourceFeed>();
  readonly #unwatch: (() => void) | undefined;
  #started = false;

  constructor(sources: () => readonly Source[], listener: ChangeListener) {
    this.#sources = sources;
    this.#listener = listener;
    this.#unwatch = sources()[0]?.catalog.engine.watchers.add(this);
  }

  /** The series that were reported as added and not as removed, in order of name. */
  current(): SeenSeries[] {
    return [...this.#feeds.values()]
      .flatMap((feed) => [...feed.keys.values()])
      .flatMap(({ seenSeries }) => [...seenSeries.values()])
      .filter(({ gone }) => !gone)
      .sort((a, b) => a.name.compare(b.name));
  }

  poll(): void {
    const sources = new Map(this.#sources().map((source) => [sourceId(source), source]));

    for (const [id, feed] of this.#feeds) {
      if (sources.has(id)) continue;
      feed.poll();
      feed.close();
      this.#feeds.delete(id);
    }

    for (const [id, source] of sources) {
      const catchingUp = !(this.#started && source.native);
      const feed = this.#feeds.get(id) ?? new SourceFeed(source, this.#listener, catchingUp);
      this.#feeds.set(id, feed);
      feed.poll();
    }
    this.#started = true;
    this.#listener.settled();
  }

  close(): void {
    this.#unwatch?.();
    for (const feed of this.#feeds.values()) feed.close();
    this.#feeds.clear();
  }
}
