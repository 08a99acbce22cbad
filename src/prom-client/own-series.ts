// This thread's shares in the series of one metric, found by their labels.

import { warnOnce } from '../base/errors.js';
import { TagIndex } from '../catalog/lookup/tag-index.js';
import { CatalogEntry } from '../engine/catalog-entry.js';
import { memoryFullMessage, outOfMemory } from '../engine/memory.js';
import { isFirstThread, readShares, removeIfUnused, Share, VALUE } from '../engine/share.js';
import { processEngine } from '../engine/thread.js';
import type { Definition } from '../registry/prom-client/definition.js';
import { LONGEST_TEXT, noteFor, storePieces } from '../registry/prom-client/long-text.js';
import { SeriesStore } from '../registry/prom-client/series-store.js';
import {
  type Labels,
  labelText,
  storedForm,
  typeLetter,
} from '../registry/prom-client/stored-labels.js';
import { OwnShare, type Shape } from './own-share.js';
import { OwnSketches } from './own-sketches.js';

type Pairs = [name: string, value: string][];

export const NO_LABELS: Labels = Object.freeze({});

function hasShape(labels: Labels, { names, types }: Shape): boolean {
  let at = 0;
  for (const name in labels) {
    if (name !== names[at] || typeLetter(labels[name]) !== types[at++]) return false;
  }
  return at === names.length;
}

const unreachable = new FinalizationRegistry<CatalogEntry>((entry) => entry.remove());

export class OwnSeries {
  readonly store: SeriesStore;

  /** In order of creation. */
  readonly #shares = new Set<OwnShare>();

  /** One for each subset of the labels that has been used. */
  readonly #indexes = new Map<string, TagIndex<OwnShare>>();
  readonly #shapes = new Map<string, Shape>();
  #recentIndex: TagIndex<OwnShare> | undefined;
  #unlabelled: OwnShare | undefined;

  constructor(store: SeriesStore) {
    this.store = store;
  }

  /** Series that no other thread sees. They last while the object is reachable and its thread lives. */
  static unlisted(definition: Definition, collects: boolean): OwnSeries {
    const key = processEngine.uniqueKey();
    const entry = CatalogEntry.root(processEngine).insert(key, { transient: true });
    if (typeof entry === 'string') throw outOfMemory(`${definition.name} could not be made`);

    const series = new OwnSeries(new SeriesStore(entry, definition, collects));
    unreachable.register(series, entry);
    return series;
  }

  /** The quick way. It finds a share only for labels that are all declared. */
  find(labels: object): OwnShare | undefined {
    const share = this.#recentIndex?.get(labels);
    return share !== undefined && share.isJoined ? share : undefined;
  }

  unlabelled(): OwnShare {
    const share = this.#unlabelled;
    return share !== undefined && share.isJoined ? share : this.obtain(NO_LABELS);
  }

  /** Labels that are not declared tell no series apart. */
  obtain(labels: Labels): OwnShare {
    const pairs = this.#pairsOf(labels);
    return this.#findByPairs(pairs) ?? this.#create(pairs, labels);
  }

  /** Over all threads, and 0 if there is no such series. */
  valueAt(labels: Labels): number {
    const { resolved } = this.store;
    const entry = this.#entryOf(labels);
    return entry
      ? readShares(resolved, [new Share(resolved, entry, entry.series()).id])[VALUE]!
      : 0;
  }

  /** Has a series show its labels in the order and with the types of these. */
  relabel(share: OwnShare, labels: Labels): void {
    if (!share.isJoined || (share.shape && hasShape(labels, share.shape))) return;

    const { shape } = storedForm(this.#pairsOf(labels), labels);
    const current = share.entry.note();
    share.shape = this.#shapeFor(shape, labels);
    if (shape === (current ?? '') || shape.length > LONGEST_TEXT) return;

    try {
      share.entry.replaceNote(current, shape);
      this.#keepObjects(share, shape, labels);
      this.store.revision++;
    } catch {
      // Without room for the note, the labels keep their earlier order.
    }
  }

  remove(labels: Labels): void {
    const share = this.#findByPairs(this.#pairsOf(labels));
    const entry = share ? undefined : this.#entryOf(labels);
    if (share) this.leave(share);
    if (entry) removeIfUnused(entry);
  }

  leave(share: OwnShare): void {
    share.leave();
    this.store.objectLabels.delete(share.entry.address);
    this.#shares.delete(share);
  }

  shares(): Iterable<OwnShare> {
    return this.#shares;
  }

  clear(): void {
    for (const share of this.#shares) this.leave(share);
    if (isFirstThread && processEngine.hasOtherThreads) this.store.removeUnused();
  }

  /** Makes this thread's shares those of `source`, with no moment at which a series is missing. */
  takeOver(source: OwnSeries): void {
    const stale = new Set(this.#shares);

    for (const from of source.#shares) {
      const labels = source.store.labelsOf(from.entry);
      const share = labels && this.obtain(labels);
      share?.copy(from);
      stale.delete(share!);
      source.leave(from);
    }
    for (const share of stale) this.leave(share);
  }

  /** The series, whichever thread has it. */
  #entryOf(labels: Labels): CatalogEntry | undefined {
    return this.store.entry.find(storedForm(this.#pairsOf(labels), labels).key);
  }

  #pairsOf(labels: Labels): Pairs {
    const pairs: Pairs = [];
    for (const name of this.store.definition.labelNames) {
      const value = labels[name];
      if (value !== undefined) pairs.push([name, labelText(value)]);
    }
    return pairs;
  }

  #indexFor(pairs: Pairs): TagIndex<OwnShare> {
    const isWhole = pairs.length === this.store.definition.labelNames.length;
    const subset = isWhole ? '' : pairs.map(([name]) => name).join();

    let index = this.#indexes.get(subset);
    if (!index) {
      const names = pairs.map(([name]) => name);
      this.#indexes.set(subset, (index = new TagIndex<OwnShare>(processEngine, names)));
    }
    return (this.#recentIndex = index);
  }

  #findByPairs(pairs: Pairs): OwnShare | undefined {
    const share =
      pairs.length === 0
        ? this.#unlabelled
        : this.#indexFor(pairs).table.get(pairs.map((pair) => pair[1]));
    return share?.isJoined ? share : undefined;
  }

  #create(pairs: Pairs, labels: Labels): OwnShare {
    const { key, shape } = storedForm(pairs, labels);
    const share = this.#join(key, shape);
    if (!share) return this.#withoutRoom();

    const { type, window } = this.store.definition;
    if (type === 'summary') share.sketches = new OwnSketches(share.entry, window);
    if (type === 'gauge') share.shape = this.#shapeFor(shape, labels);
    this.#keepObjects(share, shape, labels);
    this.#shares.add(share);

    if (pairs.length === 0) return (this.#unlabelled = share);

    const values = pairs.map((pair) => pair[1]);
    this.#indexFor(pairs).set(values, { metric: share, entry: share.entry });
    return share;
  }

  #withoutRoom(): OwnShare {
    const { resolved, entry } = this.store;
    const refused = `a new series of ${this.store.definition.name} was dropped`;
    warnOnce(resolved, 'SHARDMETER_OUT_OF_MEMORY', memoryFullMessage(refused));
    return new OwnShare(resolved, entry);
  }

  #keepObjects({ entry }: OwnShare, shape: string, labels: Labels): void {
    if (shape.includes('o')) this.store.objectLabels.set(entry.address, { ...labels });
    else this.store.objectLabels.delete(entry.address);
  }

  /** Undefined without room. */
  #join(key: string, shape: string): OwnShare | undefined {
    const { entry: parent, resolved } = this.store;
    const details = { note: noteFor(shape), series: 0 };

    for (;;) {
      const inserted = parent.insert(key, details);
      const entry = inserted === 'taken' ? parent.find(key) : inserted;
      if (entry === undefined) continue;
      if (typeof entry === 'string') return undefined;

      const share = new OwnShare(resolved, entry, entry.series());
      const outcome = storePieces(entry, shape) ? share.join() : 'no-memory';
      if (outcome === 'joined') return share;
      if (outcome === 'no-memory') return void removeIfUnused(entry, false);
    }
  }

  /** Undefined for labels whose note holds their values too. */
  #shapeFor(note: string, labels: Labels): Shape | undefined {
    if (note.startsWith('[')) return undefined;

    const names = Object.keys(labels);
    const key = `${note} ${names.join()}`;
    const shape = this.#shapes.get(key) ?? { names, types: Object.values(labels).map(typeLetter) };
    this.#shapes.set(key, shape);
    return shape;
  }
}
