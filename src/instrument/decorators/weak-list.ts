const keptByOwner = new WeakMap<object, object[]>();

/** Lets `item` live for as long as `owner` does, even if it refers to its owner. */
export function keepWith<T extends object>(owner: object, item: T): T {
  keptByOwner.set(owner, [...(keptByOwner.get(owner) ?? []), item]);
  return item;
}

/** A list that does not keep its items alive. */
export class WeakList<T extends object> {
  readonly #refs = new Set<WeakRef<T>>();
  readonly #collected = new FinalizationRegistry<WeakRef<T>>((ref) => this.#refs.delete(ref));

  add(item: T): void {
    const ref = new WeakRef(item);
    this.#refs.add(ref);
    this.#collected.register(item, ref);
  }

  /** Moves the items that match to the end of another list. */
  moveTo(other: WeakList<T>, matches: (item: T) => boolean): void {
    for (const ref of [...this.#refs]) {
      const item = ref.deref();
      if (!item || !matches(item)) continue;

      this.#refs.delete(ref);
      other.add(item);
    }
  }

  /** Newest first. */
  *[Symbol.iterator](): Generator<T> {
    for (const ref of [...this.#refs].reverse()) {
      const item = ref.deref();
      if (item) yield item;
    }
  }
}
