/** Below this many handles, a sweep would cost more than it frees. */
const SLACK = 64;

/** A cache of handles that any thread may remove without telling this one. */
export class LiveMap<K, V extends { readonly isLive: boolean }> {
  readonly #handles = new Map<K, V>();
  #survivors = 0;

  /** Includes removed ones, until a sweep. */
  get size(): number {
    return this.#handles.size;
  }

  get(key: K): V | undefined {
    const handle = this.#handles.get(key);
    return handle?.isLive ? handle : undefined;
  }

  set(key: K, handle: V): V {
    // Sweeping at each doubling costs constant time for each handle.
    if (this.#handles.size > 2 * this.#survivors + SLACK) this.sweep();
    this.#handles.set(key, handle);
    return handle;
  }

  sweep(): void {
    for (const [key, handle] of this.#handles) {
      if (!handle.isLive) this.#handles.delete(key);
    }
    this.#survivors = this.#handles.size;
  }
}
