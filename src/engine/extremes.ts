// The exact minimum and maximum of a histogram whose definition asks for them.
//
// Those of an interval cannot be worked out from totals. So each cell also has recent ones, which
// a reader takes away. What one reader takes, it hands on to the other readers of its thread.

import type { Engine } from './engine.js';

/** Infinite while there is no value, and NaN if unknown. */
export interface Extremes {
  readonly min: number;
  readonly max: number;
}

export const UNKNOWN_EXTREMES: Extremes = { min: NaN, max: NaN };

export function widest(a: Extremes, b: Extremes): Extremes {
  return { min: Math.min(a.min, b.min), max: Math.max(a.max, b.max) };
}

/** Tells this thread's readers from another thread's, or another copy of the package's. */
const TAKER = 1 + Math.floor(Math.random() * 2 ** 30);

const readers = new Set<WeakRef<RecentExtremes>>();

/** One reader's claim to the extremes since its last reading. */
export class RecentExtremes {
  /** By series id, what other readers have taken since. */
  readonly #handedOn = new Map<number, Extremes>();
  #hasRead = false;

  /** Shares what was just taken from a series, and returns it with what was handed on. */
  receive(seriesId: number, taken: Extremes): Extremes {
    if (!this.#hasRead) readers.add(new WeakRef(this));
    this.#hasRead = true;

    for (const reference of taken.min === Infinity && taken.max === -Infinity ? [] : readers) {
      const reader = reference.deref();
      if (reader) reader.#handedOn.set(seriesId, reader.#with(seriesId, taken));
      else readers.delete(reference);
    }

    const extremes = this.#with(seriesId, taken);
    this.#handedOn.delete(seriesId);
    return extremes;
  }

  #with(seriesId: number, taken: Extremes): Extremes {
    const earlier = this.#handedOn.get(seriesId);
    return earlier ? widest(earlier, taken) : taken;
  }
}

/** Those of a series' whole life, and with a reader also the recent ones. */
export function mergeExtremes(
  engine: Engine,
  seriesId: number,
  reader: RecentExtremes | undefined,
): { lifetime: Extremes; recent: Extremes | undefined } {
  engine.pinned(() => engine.kernel.mergeExtremes(seriesId, reader ? TAKER : 0));
  const output = engine.takeOutput();

  return {
    lifetime: { min: output[0]!, max: output[1]! },
    recent: reader?.receive(seriesId, { min: output[2]!, max: output[3]! }),
  };
}
