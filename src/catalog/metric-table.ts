import type { SeriesRef } from '../engine/catalog-entry.js';
import { isLive } from '../engine/merge.js';
import type { Metric } from '../metrics/metric.js';
import { mix } from './lookup/tag-table.js';

const FEWEST_SLOTS = 4;

/**
 * Metrics by their series, which any thread may remove without telling this one.
 * It is one array of them, searched from a hash onwards: a Map takes twice the memory.
 */
export class MetricTable {
  #slots = new Array<Metric | undefined>(FEWEST_SLOTS);
  #size = 0;

  /** The removed count too, until a sweep. */
  get size(): number {
    return this.#size;
  }

  get(ref: SeriesRef): Metric | undefined {
    const slots = this.#slots;
    for (let slot = this.#firstSlotOf(ref); ; slot = (slot + 1) & (slots.length - 1)) {
      const metric = slots[slot];
      if (!metric) return undefined;
      if (metric.series.address === ref.address && metric.series.token === ref.token) return metric;
    }
  }

  add(metric: Metric): void {
    if (4 * this.#size >= 3 * this.#slots.length) this.sweep();
    this.#place(metric);
  }

  /** Forgets the removed, and leaves at least half of the slots free. */
  sweep(): void {
    const survivors = this.#slots.filter((metric) => metric && isLive(metric.series)) as Metric[];

    let length = FEWEST_SLOTS;
    while (length < 2 * survivors.length) length *= 2;

    this.#slots = new Array<Metric | undefined>(length);
    this.#size = 0;
    for (const metric of survivors) this.#place(metric);
  }

  #place(metric: Metric): void {
    const slots = this.#slots;
    let slot = this.#firstSlotOf(metric.series);
    while (slots[slot] !== undefined) slot = (slot + 1) & (slots.length - 1);

    slots[slot] = metric;
    this.#size++;
  }

  #firstSlotOf({ address, token }: SeriesRef): number {
    return mix(mix(0, token), address) >>> (Math.clz32(this.#slots.length) + 1);
  }
}
