// The series under one entry, as bare numbers: a thread that only reads needs no object for each.

import { CatalogEntry, NO_SERIES } from './catalog-entry.js';
import type { Engine } from './engine.js';
import type { ResolvedDefinition } from './resolved-definition.js';
import { Series } from './series.js';

// An entry id is one float: the entry's generation, above the number of its cache line.
const LINE_BYTES = 64;
const LINES = 2 ** 25;
const STATUS_BITS = 2;

/** A series id has the series' address below this. */
const ADDRESSES = 2 ** 31;

const WORD = Int32Array.BYTES_PER_ELEMENT;

/** Decodes entry ids, and follows them to keys and series. */
export class EntryIds {
  readonly #engine: Engine;
  readonly #live: number;
  readonly #textLength: number;
  readonly #textContent: number;

  constructor(engine: Engine) {
    const { kernel } = engine;
    this.#engine = engine;
    this.#live = kernel.STATUS_LIVE.value;
    this.#textLength = kernel.TEXT_LENGTH.value / WORD;
    this.#textContent = kernel.TEXT_CONTENT.value / WORD;
  }

  entry(id: number): CatalogEntry {
    return new CatalogEntry(this.#engine, addressOf(id), this.#tokenOf(id));
  }

  isLive(id: number): boolean {
    return this.#engine.isEntryLive(addressOf(id), this.#tokenOf(id));
  }

  /**
   * The live children of an entry, newest first, up to the first of `known` that still lives.
   * `settled` is false if another child was on its way.
   */
  newChildren(parent: CatalogEntry, known: readonly number[]): { ids: number[]; settled: boolean } {
    const engine = this.#engine;
    const pending = engine.kernel.STATUS_PENDING.value;
    const output = engine.pinned(() => {
      const stop = known.find((id) => this.isLive(id));
      if (parent.isLive) engine.kernel.listChildren(parent.address, addressOf(stop ?? 0));
      return engine.takeOutput();
    });

    const ids: number[] = [];
    let settled = true;
    for (let at = 0; at < output.length; at += 3) {
      const address = output[at]!;
      const status = output[at + 2]!;
      engine.cover(address);

      if (status === pending) settled = false;
      if (status === this.#live) {
        ids.push((output[at + 1]! >> STATUS_BITS) * LINES + address / LINE_BYTES);
      }
    }
    return { ids, settled };
  }

  /**
   * Visits those of some entries that are still live. A key is `length` bytes of UTF-8 from the
   * word `start`, and is valid only during the call.
   */
  read(
    ids: readonly number[],
    resolved: ResolvedDefinition,
    visit: (id: number, seriesId: number, words: Int32Array, start: number, length: number) => void,
  ): void {
    const engine = this.#engine;
    const { kernel } = engine;
    const { keyOf, seriesOf } = kernel;
    let words = new Int32Array(0) as Int32Array;

    engine.pinned(() => {
      for (const id of ids) {
        const address = this.isLive(id) ? seriesOf(addressOf(id)) : 0;
        if (address === 0) continue;

        const series = new Series(resolved, { address, token: kernel.seriesToken(address) });
        const key = keyOf(addressOf(id)) / WORD;
        const start = key + this.#textContent;
        if (!(start + words[key + this.#textLength]! / WORD < words.length)) {
          words = new Int32Array(engine.memory.buffer);
        }
        visit(id, series.id, words, start, words[key + this.#textLength]!);
      }
    });
  }

  #tokenOf(id: number): number {
    return (Math.floor(id / LINES) << STATUS_BITS) | this.#live;
  }
}

function addressOf(entryId: number): number {
  return ((entryId - Math.floor(entryId / LINES) * LINES) * LINE_BYTES) | 0;
}

/** A handle for reading a series. That of a series which has died reads as empty. */
export function seriesWithId(resolved: ResolvedDefinition, id: number): Series {
  const address = (id - Math.floor(id / ADDRESSES) * ADDRESSES) | 0;
  const token = resolved.engine.kernel.seriesToken(address);
  const series = new Series(resolved, { address, token });
  return series.id === id ? series : new Series(resolved, NO_SERIES);
}
