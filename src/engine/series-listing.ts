// The series under one entry, as bare numbers: a thread that only reads needs no object for each.

import { CatalogEntry, NO_SERIES } from './catalog-entry.js';
import type { Engine } from './engine.js';
import type { ResolvedDefinition } from './resolved-definition.js';
import { Series, seriesIdOf } from './series.js';

// An entry id is one float: the entry's generation, above the number of its cache line.
const LINE_BYTES = 64;
const LINES = 2 ** 25;
const STATUS_BITS = 2;

/** A series id has the series' address below this. */
const ADDRESSES = 2 ** 31;

const SERIES_PER_PIN = 1024;
const NUMBERS_PER_SERIES = 6;

/** A key is `length` bytes of UTF-8 from the word `start`. It is valid only during the call. */
export type SeriesVisitor = (
  entryId: number,
  seriesId: number,
  words: Int32Array,
  start: number,
  length: number,
) => void;

/** Decodes entry ids, and follows them to keys and series. */
export class EntryIds {
  readonly #engine: Engine;
  readonly #live: number;

  constructor(engine: Engine) {
    this.#engine = engine;
    this.#live = engine.kernel.STATUS_LIVE.value;
  }

  entry(id: number): CatalogEntry {
    return new CatalogEntry(this.#engine, addressOf(id), this.#tokenOf(id));
  }

  isLive(id: number): boolean {
    return this.#engine.isEntryLive(addressOf(id), this.#tokenOf(id));
  }

  /**
   * Visits the next batch of an entry's live series, newest first. It goes on after the last of
   * `visited` that still lives, and stops before the first of `known` that does. `settled` is false
   * if it passed a series that was on its way.
   */
  visitChildren(
    parent: CatalogEntry,
    known: readonly number[],
    visited: readonly number[],
    visit: SeriesVisitor,
  ): { more: boolean; settled: boolean; lost?: boolean } {
    const engine = this.#engine;

    return engine.pinned(() => {
      if (!parent.isLive) return { more: false, settled: true };

      const after = visited.findLast((id) => this.isLive(id));
      // All that were visited have gone, and the place in the list with them.
      if (after === undefined && visited.length > 0) {
        return { more: true, settled: true, lost: true };
      }

      const stop = addressOf(known.find((id) => this.isLive(id)) ?? 0);
      const settled = engine.kernel.listSeries(
        parent.address,
        addressOf(after ?? 0),
        stop,
        SERIES_PER_PIN,
      );
      const output = engine.takeOutput();
      this.#visitAll(output, visit);
      return {
        more: output.length === SERIES_PER_PIN * NUMBERS_PER_SERIES,
        settled: settled === 1,
      };
    });
  }

  #visitAll(output: Float64Array, visit: SeriesVisitor): void {
    // The kernel has just followed these addresses, so the buffer covers them.
    const words = new Int32Array(this.#engine.memory.buffer);
    this.#engine.cover(words.byteLength - 1);

    for (let at = 0; at < output.length; at += NUMBERS_PER_SERIES) {
      const entryId = (output[at + 1]! >> STATUS_BITS) * LINES + output[at]! / LINE_BYTES;
      visit(
        entryId,
        seriesIdOf(output[at + 2]! | 0, output[at + 3]! | 0),
        words,
        output[at + 4]! >> 2,
        output[at + 5]! | 0,
      );
    }
  }

  #tokenOf(id: number): number {
    return (Math.floor(id / LINES) << STATUS_BITS) | this.#live;
  }
}

const decoders = new WeakMap<Engine, EntryIds>();

export function entryIdsOf(engine: Engine): EntryIds {
  const ids = decoders.get(engine) ?? new EntryIds(engine);
  if (!decoders.has(engine)) decoders.set(engine, ids);
  return ids;
}

function addressOf(entryId: number): number {
  return ((entryId - Math.floor(entryId / LINES) * LINES) * LINE_BYTES) | 0;
}

/** A handle for reading a series. That of a series which has died reads as empty. */
export function seriesWithId(resolved: ResolvedDefinition, id: number): Series {
  const address = (id - Math.floor(id / ADDRESSES) * ADDRESSES) | 0;
  const token = resolved.engine.kernel.seriesToken(address);
  return new Series(resolved, seriesIdOf(address, token) === id ? { address, token } : NO_SERIES);
}
