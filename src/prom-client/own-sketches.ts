// This thread's sketches in one series of a summary. See registry/prom-client/sketches.ts.

import { programDate } from '../base/time.js';
import { type CatalogEntry, NO_SERIES, type SeriesRef } from '../engine/catalog-entry.js';
import { Series } from '../engine/series.js';
import { stripeIndex } from '../engine/share.js';
import { processEngine } from '../engine/thread.js';
import type { Definition } from '../registry/prom-client/definition.js';
import { SKETCH, SKETCH_PREFIX, sketchesOf } from '../registry/prom-client/sketches.js';

const WITHOUT_ROOM = new Series(SKETCH, NO_SERIES);

export class OwnSketches {
  readonly #parent: CatalogEntry;
  readonly #window: Definition['window'];

  /** Steps are counted from here. */
  #start: number;
  #entries: CatalogEntry[] = [];
  #current: Series | undefined;
  #currentUntil = Infinity;

  constructor(parent: CatalogEntry, window: Definition['window']) {
    this.#parent = parent;
    this.#window = window;
    this.#start = window ? programDate() : 0;
  }

  update(value: number): void {
    const current = this.#current;
    const isDue = this.#window !== undefined && programDate() > this.#currentUntil;
    (current === undefined || isDue ? this.#open() : current).update(value);
  }

  clear(): void {
    for (const entry of this.#entries) entry.remove();
    this.#entries = [];
    this.#current = undefined;
  }

  /** Names the other's sketches here too, so that they outlast it. */
  copy(source: OwnSketches): void {
    this.clear();
    this.#start = source.#start;

    for (const entry of source.#entries) {
      const series = entry.series();
      if (series !== NO_SERIES) this.#add(processEngine.uniqueKey(), entry.note(), series);
    }
  }

  #open(): Series {
    let end: string | undefined;
    if (this.#window) {
      const { millis, steps } = this.#window;
      const stepMillis = millis / steps;
      const step = Math.max(0, Math.ceil((programDate() - this.#start) / stepMillis) - 1);
      this.#currentUntil = this.#start + (step + 1) * stepMillis;
      end = String(this.#start + (step + steps) * stepMillis);

      // A summary that nobody reads must drop its old sketches too.
      sketchesOf(this.#parent);
      this.#entries = this.#entries.filter((entry) => entry.isLive);
    }

    // Without a window, a thread goes on with the sketch of the ended one whose stripe it has.
    const entry = this.#add(end ? processEngine.uniqueKey() : String(stripeIndex), end, 0);
    return entry ? (this.#current = new Series(SKETCH, entry.series())) : WITHOUT_ROOM;
  }

  #add(key: string, note: string | undefined, series: SeriesRef | 0): CatalogEntry | undefined {
    const entry = this.#parent.findOrInsert(SKETCH_PREFIX + key, { note, series });
    if (typeof entry === 'string') return undefined;

    this.#entries.push(entry);
    return entry;
  }
}
