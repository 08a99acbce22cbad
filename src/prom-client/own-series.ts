// The series of one metric that this thread holds, found by their labels.

import { warnOnce } from '../base/errors.js';
import { runAtOnce } from '../base/steps.js';
import { TagIndex } from '../catalog/lookup/tag-index.js';
import { ABSENT } from '../catalog/lookup/tag-lookup.js';
import type { FamilyEntry } from '../catalog/series/family-entry.js';
import { LiveMap } from '../catalog/series/live-map.js';
import { RotatingSketches } from '../catalog/series/rotating-sketches.js';
import type { CatalogEntry } from '../engine/catalog-entry.js';
import { Hold, isFirstThread, removeIfUnheld } from '../engine/hold.js';
import { memoryFullMessage } from '../engine/memory.js';
import { processEngine } from '../engine/thread.js';
import { mergeGauge } from '../metrics/gauge-values.js';
import { decodeTags, encodeTags, type TagPairs } from '../names/tags.js';
import { FamilyReader } from './family-reader.js';
import { GaugeHold, holdClassFor, type OwnHold, type Shape, SummaryHold } from './own-hold.js';
import {
  digested,
  fitsCatalog,
  type Labels,
  labelText,
  noteOf,
  typeLetter,
} from './stored-labels.js';

export const NO_LABELS: Labels = Object.freeze({});

function hasShape(labels: Labels, { names, types }: Shape): boolean {
  let at = 0;
  for (const name in labels) {
    if (name !== names[at] || typeLetter(labels[name]) !== types[at++]) return false;
  }
  return at === names.length;
}

export class OwnSeries extends FamilyReader {
  /** Whether this thread's value of a gauge goes when the thread does. */
  readonly #leavesWithThread: boolean;

  #index: TagIndex<OwnHold> | undefined;
  #unlabelled: OwnHold | undefined;

  #shapes: Map<string, Shape> | undefined;
  /** By tag key. `{ a: undefined }` and `{ a: 'undefined' }` look alike, and yet are two series. */
  #lookalikes: LiveMap<string, OwnHold> | undefined;

  constructor(family: FamilyEntry, leavesWithThread: boolean) {
    super(family);
    this.#leavesWithThread = leavesWithThread;
  }

  /** The quick way. It finds a series only for labels that are all declared. */
  find(labels: object): OwnHold | undefined {
    const hold = this.#index?.get(labels);
    return hold !== undefined && hold.isHeld ? hold : undefined;
  }

  unlabelled(): OwnHold {
    const hold = this.#unlabelled;
    return hold !== undefined && hold.isHeld ? hold : (this.#unlabelled = this.obtain(NO_LABELS));
  }

  /** Labels that are not declared tell no series apart. */
  obtain(labels: Labels): OwnHold {
    const values = this.#valuesOf(labels);
    return this.#findByValues(values) ?? this.#create(values, labels);
  }

  /** A gauge's over all threads, and 0 if there is no such series. */
  valueAt(labels: Labels): number {
    const values = this.#valuesOf(labels);
    const series =
      this.#findByValues(values) ?? new Hold(this.family.resolved, this.#entryOf(values, labels));
    return (mergeGauge(series).value as number | null) ?? 0;
  }

  /** Has a series show its labels in the order and with the types of these. */
  relabel(hold: OwnHold, labels: Labels): void {
    const { shape } = hold as Partial<GaugeHold>;
    if (!hold.isHeld || (shape && hasShape(labels, shape))) return;

    const { entry } = hold;
    const note = noteOf(decodeTags(entry.key() ?? ''), labels);
    const current = entry.note();
    if (hold instanceof GaugeHold) hold.shape = this.#shapeFor(note, labels);
    if (note === (current ?? (entry.key() ? this.usualNote() : ''))) return;

    try {
      entry.replaceNote(current, note || '[]');
      this.#keepObjects(entry, note, labels);
      this.caches = {};
    } catch {
      // Without room for the note, the labels keep their earlier order.
    }
  }

  remove(labels: Labels): void {
    const values = this.#valuesOf(labels);
    const hold = this.#findByValues(values);
    const entry = hold ? undefined : this.#entryOf(values, labels);
    if (hold) this.release(hold);
    if (entry) removeIfUnheld(entry);
  }

  release(hold: OwnHold): void {
    hold.release();
    this.objectLabels?.delete(hold.entry.address);
  }

  holds(): OwnHold[] {
    const all = this.#index?.metrics ?? [this.#unlabelled];
    return all.filter((hold) => hold?.isHeld) as OwnHold[];
  }

  clear(): void {
    for (const hold of this.holds()) this.release(hold);
    if (isFirstThread(processEngine) && processEngine.hasOtherThreads) this.removeUnheld();
  }

  /** Makes this thread's series those of `source`, with no moment at which one is missing. */
  takeOver(source: OwnSeries): void {
    const stale = new Set(this.holds());

    for (const from of source.#holdsByCreation()) {
      const labels = source.labelsOf(from.entry);
      const hold = labels && this.obtain(labels);
      hold?.copy(from);
      stale.delete(hold!);
      source.release(from);
    }
    for (const hold of stale) this.release(hold);
  }

  #holdsByCreation(): OwnHold[] {
    const holds = this.holds();
    if (holds.length < 2) return holds;

    const byId = new Map(holds.map((hold) => [hold.id, hold]));
    return runAtOnce(this.family.rowsByCreation()).seriesIds.flatMap((id) => byId.get(id) ?? []);
  }

  /** What tells a series apart, in the order of the label names. */
  #valuesOf(labels: Labels): string[] {
    return this.details.labelNames.map((name) =>
      labels[name] === undefined ? ABSENT : labelText(labels[name]),
    );
  }

  /** As a scrape shows them, where a label that was given as undefined is not absent. */
  #tagsOf(values: readonly string[], labels: Labels): TagPairs {
    const tags: [string, string][] = [];
    this.details.labelNames.forEach((name, at) => {
      if (values[at] !== ABSENT) tags.push([name, values[at]!]);
      else if (Object.hasOwn(labels, name)) tags.push([name, 'undefined']);
    });
    return tags;
  }

  /** The series, whichever thread holds it. */
  #entryOf(values: readonly string[], labels: Labels): CatalogEntry | undefined {
    const tags = this.#tagsOf(values, labels);
    const tagKey = encodeTags(tags);
    if (this.#lookalikes?.get(tagKey)?.isHeld) return undefined;
    return this.family.entry.find(fitsCatalog(tagKey) ? tagKey : encodeTags(digested(tags)));
  }

  #findByValues(values: readonly string[]): OwnHold | undefined {
    const hold = values.length === 0 ? this.#unlabelled : this.#index?.find(values);
    return hold?.isHeld ? hold : undefined;
  }

  #create(values: readonly string[], labels: Labels): OwnHold {
    const { family } = this;
    const { window, labelNames } = this.details;

    let tags = this.#tagsOf(values, labels);
    let tagKey = encodeTags(tags);
    const mayLookAlike = tags.some((tag) => tag[1] === 'undefined');
    if (!fitsCatalog(tagKey) || (mayLookAlike && this.#lookalikes?.get(tagKey)?.isHeld)) {
      tags = digested(tags.map(([name, text]) => [name, labels[name] === undefined ? '' : text]));
      tagKey = encodeTags(tags);
    }

    const note = noteOf(tags, labels) || (tagKey && '[]');
    const make = (entry: CatalogEntry): OwnHold =>
      new (holdClassFor(this.details))(family.resolved, entry);
    const hold = family.hold(tagKey, make, {
      note: note === this.usualNote(note) ? undefined : note,
      transient: this.#leavesWithThread,
    });
    if (typeof hold === 'string') {
      const message = memoryFullMessage(`a new series of ${family.key} was dropped`);
      warnOnce(family, 'SHARDMETER_OUT_OF_MEMORY', message);
      return new (holdClassFor(this.details))(family.resolved);
    }

    const { entry } = hold;

    if (hold instanceof SummaryHold) hold.sketches = new RotatingSketches(entry, window);
    if (hold instanceof GaugeHold) hold.shape = this.#shapeFor(note, labels);
    if (mayLookAlike) (this.#lookalikes ??= new LiveMap()).set(tagKey, hold);
    this.#keepObjects(entry, note, labels);
    if (values.length === 0) return (this.#unlabelled = hold);

    (this.#index ??= new TagIndex(processEngine, labelNames, true)).set(values, {
      metric: hold,
      entry,
    });
    return hold;
  }

  #keepObjects({ address }: CatalogEntry, note: string, labels: Labels): void {
    if (note.includes('o')) (this.objectLabels ??= new Map()).set(address, { ...labels });
    else this.objectLabels?.delete(address);
  }

  /** Undefined for labels whose note holds their values too. */
  #shapeFor(note: string, labels: Labels): Shape | undefined {
    if (note.startsWith('[')) return undefined;

    const names = Object.keys(labels);
    const key = `${note} ${names.join()}`;
    const shape = this.#shapes?.get(key) ?? { names, types: Object.values(labels).map(typeLetter) };
    (this.#shapes ??= new Map()).set(key, shape);
    return shape;
  }
}
