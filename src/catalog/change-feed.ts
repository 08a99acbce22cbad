// Every addition and removal in some catalogs, each exactly once, whichever thread made it.
//
// No thread sends anything. The feed lists the catalog twice a second and compares. The engine keeps
// a removed entry listed until then, so one that came and went in between is seen too.

import type { CatalogEntry } from '../engine/catalog-entry.js';
import type { Watcher } from '../engine/watchers.js';
import { MetricName } from '../names/metric-name.js';
import type { ChangeSink, FamilyEntry } from './family-entry.js';
import type { SeriesEntry } from './series-entry.js';
import { nameIn, type Source, sourceId } from './view.js';

export interface Sighting {
  readonly name: MetricName;
  readonly member: SeriesEntry;
  /** Its removal has been told. It is remembered for as long as the catalog lists it. */
  gone: boolean;
}

interface ChangeListener {
  changed(sighting: Sighting, added: boolean): void;
  /** A batch of changes is complete, and user code may run. */
  settled(): void;
}

/** What was last seen under one key. A version of NaN asks for another look. */
interface KeyState {
  version: number;
  readonly sightings: Map<string, Sighting>;
}

/** Follows one source. */
class SourceFeed implements ChangeSink {
  readonly keys = new Map<string, KeyState>();

  readonly #source: Source;
  readonly #listener: ChangeListener;
  #version = NaN;
  #untidy = false;

  /** What had come and gone before the first look is not told. */
  #catchingUp: boolean;

  constructor(source: Source, listener: ChangeListener, catchingUp: boolean) {
    this.#catchingUp = catchingUp;
    this.#source = source;
    this.#listener = listener;
    source.catalog.sinks.add(this);
  }

  /** This thread's own change. If it is the only one since the last look, no listing is needed. */
  changed(node?: FamilyEntry, member?: SeriesEntry): void {
    const { version } = this.#source.catalog.entry;
    const steps = node && 1 + Number(!this.keys.has(node.entry.id)) + Number(!node.isLive);

    if (node && member && version - this.#version === steps) {
      this.#see(this.#stateOf(node.entry), node, member, member.isLive);
      this.#version = version;
      this.#untidy = true;
    } else {
      this.poll();
    }
    this.#listener.settled();
  }

  poll(): void {
    const { entry, nodes } = this.#source.catalog;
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
      const node = child.status === 'pending' ? undefined : nodes.of(child.entry);
      if (node) this.#pollKey(node);
      else this.#version = NaN;
    }
    this.#catchingUp = false;
  }

  /** Tells of the removal of all that is left, unless nobody listens any more. */
  close(): void {
    this.#source.catalog.sinks.delete(this);
    for (const [id, state] of this.keys) this.#forgetKey(id, state);
  }

  #pollKey(node: FamilyEntry): void {
    const state = this.#stateOf(node.entry);
    const { version } = node.entry;
    if (version === state.version && node.isLive) return;

    const listed = node.entry.children();
    const ids = new Set(listed.map((child) => child.entry.id));
    for (const [id, sighting] of state.sightings) {
      if (ids.has(id)) continue;
      this.#tellGone(sighting);
      state.sightings.delete(id);
    }

    state.version = version;
    for (const { entry, status } of listed) {
      const known = state.sightings.get(entry.id)?.member;
      const member = known ?? (status === 'pending' ? undefined : node.seriesOf(entry));
      if (member) this.#see(state, node, member, status === 'live' && node.isLive);
      else this.#version = NaN;

      // Look again when a pending entry may be live, and when a removed one can be forgotten.
      if (status !== 'live') state.version = NaN;
    }
    if (Number.isNaN(state.version) || !node.isLive) this.#untidy = true;
  }

  #stateOf({ id }: CatalogEntry): KeyState {
    const state = this.keys.get(id) ?? { version: NaN, sightings: new Map() };
    this.keys.set(id, state);
    return state;
  }

  #see({ sightings }: KeyState, node: FamilyEntry, member: SeriesEntry, live: boolean): void {
    let sighting = sightings.get(member.entry.id);
    if (!sighting) {
      const { key, tagKey } = nameIn(this.#source, node.key, member.tagKey);
      sighting = {
        name: new MetricName(key, tagKey, true),
        member,
        gone: this.#catchingUp && !live,
      };
      sightings.set(member.entry.id, sighting);
      if (!sighting.gone) this.#listener.changed(sighting, true);
    }
    if (!live) this.#tellGone(sighting);
  }

  #tellGone(sighting: Sighting): void {
    if (sighting.gone) return;
    sighting.gone = true;
    this.#listener.changed(sighting, false);
  }

  #forgetKey(id: string, { sightings }: KeyState): void {
    for (const sighting of sightings.values()) this.#tellGone(sighting);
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

  /** The series that exist, as far as has been told, in order of name. */
  current(): Sighting[] {
    return [...this.#feeds.values()]
      .flatMap((feed) => [...feed.keys.values()])
      .flatMap(({ sightings }) => [...sightings.values()])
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
