import { SPREAD } from './lookup/tag-table.js';

const FEWEST_SLOTS = 4;

interface Addressed {
  readonly address: number;
  readonly isLive: boolean;
}

/**
 * Handles by the address of their entry, which any thread may remove without telling this one.
 * It is one array of them, searched from a hash onwards: a Map takes three times the memory.
 */
export class AddressMap<V extends Addressed> {
  #slots = new Array<V | undefined>(FEWEST_SLOTS);
  #size = 0;

  /** The removed count too, until a sweep. */
  get size(): number {
    return this.#size;
  }

  get(address: number): V | undefined {
    const handle = this.#slots[this.#slotOf(address)];
    return handle?.isLive ? handle : undefined;
  }

  add(handle: V): V {
    if (4 * this.#size >= 3 * this.#slots.length) this.sweep();

    const slot = this.#slotOf(handle.address);
    if (this.#slots[slot] === undefined) this.#size++;
    return (this.#slots[slot] = handle);
  }

  /** Forgets the removed, and leaves at least half of the slots free. */
  sweep(): void {
    const survivors = this.#slots.filter((handle) => handle?.isLive) as V[];

    let length = FEWEST_SLOTS;
    while (length < 2 * survivors.length) length *= 2;

    const slots = (this.#slots = new Array<V | undefined>(length));
    this.#size = survivors.length;

    // No two have one address, so there is no need to visit those that are in the way.
    for (const handle of survivors) {
      let slot = this.#firstSlotOf(handle.address);
      while (slots[slot] !== undefined) slot = (slot + 1) & (length - 1);
      slots[slot] = handle;
    }
  }

  #firstSlotOf(address: number): number {
    return Math.imul(address, SPREAD) >>> (Math.clz32(this.#slots.length) + 1);
  }

  #slotOf(address: number): number {
    const slots = this.#slots;
    let slot = this.#firstSlotOf(address);
    while (slots[slot] !== undefined && slots[slot]!.address !== address) {
      slot = (slot + 1) & (slots.length - 1);
    }
    return slot;
  }
}
