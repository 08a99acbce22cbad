import type { Kernel } from './kernel.js';

export interface Watcher {
  /** Lists what may have changed in the catalog. It must not throw. */
  poll(): void;
}

/**
 * This thread's watchers, which must see every catalog change. While there are any, a removed
 * entry stays listed until they have all polled, so even one that lived for a moment is seen.
 */
export class Watchers {
  readonly #kernel: Kernel;
  readonly #refs = new Set<WeakRef<Watcher>>();

  constructor(kernel: Kernel) {
    this.#kernel = kernel;
  }

  /** Holds the watcher weakly. Returns a function that ends the watch. */
  add(watcher: Watcher): () => void {
    if (this.#refs.size === 0) this.#kernel.markHeard(this.#kernel.currentSweep());

    const ref = new WeakRef(watcher);
    this.#refs.add(ref);
    return () => this.#forget(ref);
  }

  poll(): void {
    const sweep = this.#kernel.currentSweep();
    for (const ref of this.#refs) {
      const watcher = ref.deref();
      if (watcher) watcher.poll();
      else this.#forget(ref);
    }
    if (this.#refs.size > 0) this.#kernel.markHeard(sweep);
  }

  #forget(ref: WeakRef<Watcher>): void {
    this.#refs.delete(ref);
    if (this.#refs.size === 0) this.#kernel.markHeard(0);
  }
}
