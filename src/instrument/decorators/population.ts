import type { GaugeMerge } from '../../engine/definition.js';
import { combineReadings } from '../../metrics/gauge-shares.js';

type Reader = () => unknown;

/** A reader holds its object, so only that object may hold the reader. */
const readersByOwner = new WeakMap<object, Reader[]>();

/** The live objects behind one gauge in this thread. It keeps none of them alive. */
export class Population {
  /** Oldest first. */
  readonly #readers = new Set<WeakRef<Reader>>();
  readonly #departures = new FinalizationRegistry<WeakRef<Reader>>((ref) =>
    this.#readers.delete(ref),
  );

  add(owner: object, read: Reader): void {
    readersByOwner.set(owner, [...(readersByOwner.get(owner) ?? []), read]);

    const ref = new WeakRef(read);
    this.#readers.add(ref);
    this.#departures.register(read, ref);
  }

  /** Null while nobody is alive. Throws what a reader throws. */
  read(merge: GaugeMerge): unknown {
    const readings = [];

    for (const ref of [...this.#readers].reverse()) {
      const read = ref.deref();
      if (!read) continue;

      const value = read() ?? null;
      if (merge === 'last') return value;
      readings.push({ value: typeof value === 'bigint' ? Number(value) : value });
    }
    return combineReadings(merge, readings).value;
  }
}
