// One thread's share of a series that lasts for as long as some thread has one.
// assembly/holds/membership.ts has the protocol.

import type { CatalogEntry, SeriesRef } from './catalog-entry.js';
import { NO_SERIES } from './catalog-entry.js';
import type { Flag } from './catalog-kernel.js';
import { buildCell, type ResolvedDefinition } from './resolved-definition.js';
import { Series } from './series.js';
import { processEngine as engine } from './thread.js';

/** The exports of `assembly/holds/index.ts`. */
interface ShareKernel {
  provideCounts(cell: number, length: number): Flag;
  readonly emitTotals: (id: number, buckets: number) => void;
}

const kernel = engine.kernel as typeof engine.kernel & ShareKernel;
const { setGauge, changeGauge, emitTotals, emitGauge } = kernel;

const TOO_LATE = 0;
const AS_SUCCESSOR = 2;

/** A cell's totals are its count and its sum, and then its buckets. */
const PLAIN_TOTALS = 2;

/** Where each number stands in the reading of one series. */
export const IS_PRESENT = 0;
export const VALUE = 1;
export const SUM = 2;
export const FIRST_BUCKET = 3;

export const stripeIndex: number = kernel.ownStripeIndex();

/** Whether this thread made the memory. It answers for the threads that have ended. */
export const isFirstThread: boolean = stripeIndex === 0;

export interface ShareDefinition extends ResolvedDefinition {
  /** Rising bounds, of any number. */
  readonly shareBounds?: readonly number[];
  /** For a gauge: whether this thread's share leaves with it. */
  readonly leavesWithThread?: boolean;
}

function bucketsOf({ shareBounds }: ShareDefinition): number {
  return shareBounds ? shareBounds.length + 1 : 0;
}

function isGauge({ definition }: ShareDefinition): boolean {
  return definition.kind === 'gauge';
}

/** Removes an entry if no thread has a share in its series, or with `despiteEnded` no live one. */
export function removeIfUnused(entry: CatalogEntry, despiteEnded = isFirstThread): void {
  const { address, token } = entry.series();
  const isClosed = engine.pinned(
    () => kernel.isSeriesLive(address, token) && kernel.closeSeries(address, despiteEnded),
  );
  if (isClosed) entry.remove();
}

export class Share extends Series {
  declare readonly resolved: ShareDefinition;

  readonly entry: CatalogEntry;

  /** 0 before joining and after leaving. In between, nobody can free the cell. */
  #ownCell = 0;

  /** The totals that ended threads left in the cell. They are not this thread's to clear. */
  #inherited: readonly number[] | undefined;

  /** Without a series, it is a share that drops every value for want of memory. */
  constructor(resolved: ShareDefinition, entry: CatalogEntry, series: SeriesRef = NO_SERIES) {
    super(resolved, series);
    this.entry = entry;
  }

  get isJoined(): boolean {
    return this.#ownCell !== 0;
  }

  /** After `'closed'` the entry is gone, and the caller can make another. */
  join(): 'joined' | 'closed' | 'no-memory' {
    engine.pin();
    const outcome = kernel.isSeriesLive(this.address, this.token) ? this.joinPinned() : 'closed';
    engine.unpin();

    if (outcome === 'closed') this.entry.remove();
    return outcome;
  }

  /** Takes this thread's values out of the series, and removes that if they were the last. */
  leave(): void {
    const cell = this.#ownCell;
    if (cell === 0) return;

    if (!isGauge(this.resolved)) this.copyTotals(undefined);
    const staysMarked = this.#inherited !== undefined && !isGauge(this.resolved);
    engine.pinned(() => kernel.leaveSeries(cell, staysMarked));
    this.#ownCell = 0;
    removeIfUnused(this.entry);
  }

  set(value: number): void {
    if (this.#ownCell !== 0) setGauge(this.#ownCell, value);
    else this.drop('the shared memory is full');
  }

  change(amount: number): void {
    if (this.#ownCell !== 0) changeGauge(this.#ownCell, amount);
    else this.drop('the shared memory is full');
  }

  /** Replaces this thread's values by those of another of its shares. */
  copy(source: Share): void {
    if (this.#ownCell === 0) return this.drop('the shared memory is full');
    if (!isGauge(this.resolved)) return this.copyTotals(source);

    const value = kernel.ownGaugeValue(source.#ownCell);
    if (kernel.isGaugeSet(source.#ownCell)) setGauge(this.#ownCell, value);
    else kernel.replaceChanges(this.#ownCell, value);
  }

  /** Without a source, this thread's totals become zeros. */
  copyTotals(source: Share | undefined): void {
    if (this.#ownCell === 0) return;

    for (let index = 0; index < PLAIN_TOTALS + bucketsOf(this.resolved); index++) {
      const own = source
        ? kernel.totalAt(source.#ownCell, index) - (source.#inherited?.[index] ?? 0)
        : 0;
      kernel.setTotal(this.#ownCell, index, own + (this.#inherited?.[index] ?? 0));
    }
  }

  // A `#` method would add a word to every share.

  private joinPinned(): 'joined' | 'closed' | 'no-memory' {
    const { resolved } = this;
    const { shareBounds: bounds } = resolved;

    const cell = buildCell(resolved, this.address);
    if (cell === 0 || (bounds && !kernel.provideCounts(cell, bounds.length))) return 'no-memory';
    bounds?.forEach((bound, index) => kernel.setBound(cell, index, bound));

    const joined = kernel.joinSeries(cell);
    if (joined === TOO_LATE) return 'closed';

    this.#ownCell = cell;
    if (isGauge(resolved)) {
      kernel.takeOverGauge(cell, joined === AS_SUCCESSOR, resolved.leavesWithThread === true);
    } else if (joined === AS_SUCCESSOR) {
      const length = PLAIN_TOTALS + bucketsOf(resolved);
      this.#inherited = Array.from({ length }, (_, index) => kernel.totalAt(cell, index));
    }
    return 'joined';
  }
}

/** How many numbers the reading of one series has. */
export function readingLength(resolved: ShareDefinition): number {
  return FIRST_BUCKET + bucketsOf(resolved);
}

/** The readings of some series, one after the other. */
export function readShares(resolved: ShareDefinition, seriesIds: readonly number[]): Float64Array {
  const length = readingLength(resolved);
  const buckets = bucketsOf(resolved);
  const numbers = new Float64Array(length * seriesIds.length);
  const perPin = Math.ceil(engine.scratchLength / 2 / length);

  for (let first = 0; first < seriesIds.length; first += perPin) {
    const end = Math.min(first + perPin, seriesIds.length);
    engine.pin();
    if (isGauge(resolved)) for (let row = first; row < end; row++) emitGauge(seriesIds[row]!);
    else for (let row = first; row < end; row++) emitTotals(seriesIds[row]!, buckets);
    kernel.endReading();
    engine.unpin();
    numbers.set(engine.takeOutput(), first * length);
  }
  return numbers;
}

/** What a gauge would read in each live thread if that were alone, in order of joining. */
export function readThreadValues(seriesId: number): number[] {
  engine.pinned(() => {
    kernel.emitThreadValues(seriesId);
    kernel.endReading();
  });
  return Array.from(engine.takeOutput()).reverse();
}
