// The sketches of a held series. They are children of its entry, so that a thread can drop its own and
// leave the others'. With a window, a thread starts another sketch at each step, and a sketch's note
// is the time after which it no longer counts. Users' fake timers move that time.

import { programDate } from '../../base/time.js';
import { type CatalogEntry, NO_SERIES, type SeriesRef } from '../../engine/catalog-entry.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { Series } from '../../engine/series.js';
import { processEngine } from '../../engine/thread.js';
import { resolveDefinition } from '../../metrics/resolve-definition.js';
import { readSnapshot } from '../../metrics/snapshots/read.js';
import type { SketchSnapshot } from '../../metrics/snapshots/sketch-snapshot.js';

/** Values leave in `steps` steps, and none is older than `millis`. */
export interface Window {
  readonly millis: number;
  readonly steps: number;
}

const SKETCH = resolveDefinition(
  processEngine,
  { kind: 'histogram', reservoir: { type: 'sketch' } },
  'A summary',
);

const WITHOUT_ROOM = new Series(SKETCH, NO_SERIES);

export function hasRotatingSketches({ lifetime, reservoir }: MetricDefinition): boolean {
  return lifetime === 'held' && reservoir?.type === 'sketch';
}

/** The sketches that still count. It removes the others. */
function currentEntries(series: CatalogEntry): CatalogEntry[] {
  return series.children().flatMap(({ entry, status }) => {
    if (status !== 'live') return [];

    const end = entry.note();
    if (end === undefined || programDate() <= Number(end)) return entry;
    entry.remove();
    return [];
  });
}

/** Those of all threads that have values. */
export function sketchesOf(series: CatalogEntry): SketchSnapshot[] {
  return currentEntries(series)
    .map((entry) => readSnapshot(new Series(SKETCH, entry.series())) as SketchSnapshot)
    .filter((sketch) => sketch.size() > 0);
}

/** This thread's sketches in one series. */
export class RotatingSketches {
  readonly #parent: CatalogEntry;
  readonly #window: Window | undefined;

  /** Steps are counted from here. */
  #start: number;
  #entries: CatalogEntry[] = [];
  #current: Series | undefined;
  #currentUntil = Infinity;

  constructor(parent: CatalogEntry, window: Window | undefined) {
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
  copy(source: RotatingSketches): void {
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
      currentEntries(this.#parent);
      this.#entries = this.#entries.filter((entry) => entry.isLive);
    }

    // Without a window, a thread goes on with the sketch of the ended one whose stripe it has.
    const entry = this.#add(
      end ? processEngine.uniqueKey() : String(processEngine.kernel.ownStripeIndex()),
      end,
      0,
    );
    return entry ? (this.#current = new Series(SKETCH, entry.series())) : WITHOUT_ROOM;
  }

  #add(key: string, note: string | undefined, series: SeriesRef | 0): CatalogEntry | undefined {
    const entry = this.#parent.findOrInsert(key, { note, series });
    if (typeof entry === 'string') return undefined;

    this.#entries.push(entry);
    return entry;
  }
}
