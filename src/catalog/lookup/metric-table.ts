import type { CatalogEntry, SeriesRef } from '../../engine/catalog-entry.js';
import { isLive } from '../../engine/merge.js';
import type { Metric } from '../../metrics/metric.js';
import { mix } from './tag-table.js';

/** Below this many metrics, a sweep would cost more than it frees. */
const SLACK = 16;

const NO_SLOTS = new Int32Array(0);

/**
 * Metrics by their series, which any thread may remove without telling this one.
 *
 * It is a list, with a hash index that catches up when it is searched. A family's own lookup finds
 * the series that this thread made, so often nobody searches, and a series costs one array slot.
 */
export class MetricTable {
  #metrics: Metric[] = [];
  #survivors = 0;

  /** A metric's index plus one, or 0. At most half are in use, and a search goes on to the next. */
  #slots = NO_SLOTS;
  #indexed = 0;

  /** Includes removed ones, until a sweep. */
  get size(): number {
    return this.#metrics.length;
  }

  get(ref: SeriesRef): Metric | undefined {
    if (this.size === 0) return undefined;
    this.#catchUp();

    const slots = this.#slots;
    for (let slot = this.#firstSlotOf(ref); slots[slot]; slot = (slot + 1) & (slots.length - 1)) {
      const metric = this.#metrics[slots[slot]! - 1]!;
      if (metric.series.address === ref.address && metric.series.token === ref.token) return metric;
    }
    return undefined;
  }

  /** `family` is the entry that the series lie under. */
  add(metric: Metric, family: CatalogEntry): void {
    // Looking at each doubling costs a constant time a metric.
    if (this.size > 2 * this.#survivors + SLACK) {
      this.#survivors = this.size;
      this.trim(family.population);
    }
    // A first push would make room for seventeen, and many families have one series.
    if (this.size === 0) this.#metrics = [metric];
    else this.#metrics.push(metric);
  }

  /** Forgets removed series' metrics, if there must be enough to be worth a look at each. */
  trim(liveSeries: number): void {
    if (this.size <= 1.25 * liveSeries) return;

    const survivors = this.#metrics.filter((metric) => isLive(metric.series));
    this.#survivors = survivors.length;
    if (survivors.length === this.size) return;

    this.#metrics = survivors;
    this.#slots = NO_SLOTS;
  }

  #catchUp(): void {
    if (this.#slots.length < 2 * this.size) {
      this.#slots = new Int32Array(2 ** (32 - Math.clz32(2 * this.size)));
      this.#indexed = 0;
    }

    const slots = this.#slots;
    while (this.#indexed < this.size) {
      let slot = this.#firstSlotOf(this.#metrics[this.#indexed]!.series);
      while (slots[slot]) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = ++this.#indexed;
    }
  }

  #firstSlotOf({ address, token }: SeriesRef): number {
    return mix(mix(0, token), address) >>> (Math.clz32(this.#slots.length) + 1);
  }
}
