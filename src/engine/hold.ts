// A held series lasts for as long as some thread holds it, so that one thread can take its values out
// and lose no other's. assembly/holds/membership.ts has the protocol.

import { CatalogEntry, type EntryRef, NO_SERIES } from './catalog-entry.js';
import type { Engine } from './engine.js';
import { buildCell, type ResolvedDefinition } from './resolved-definition.js';
import { MEMORY_FULL, Series } from './series.js';

// What the kernel's `joinSeries` answers.
const TOO_LATE = 0;
const AS_SUCCESSOR = 2;

/** A cell's totals are its count and its sum, and then its buckets. */
const PLAIN_TOTALS = 2;

const NUMBERS_PER_GAUGE = 2;

/** The totals that ended threads left in a hold's cell. They are not this thread's to clear. */
const inheritances = new WeakMap<Hold, readonly number[]>();

/** Whether this thread made the memory. It answers for the threads that have ended. */
export function isFirstThread({ kernel }: Engine): boolean {
  return kernel.ownStripeIndex() === 0;
}

/** Removes an entry if no thread holds its series, or with `despiteEnded` if no live one does. */
export function removeIfUnheld(
  entry: CatalogEntry,
  despiteEnded = isFirstThread(entry.engine),
): void {
  const { engine } = entry;
  const { address, token } = entry.series();
  const isClosed = engine.pinned(
    () =>
      engine.kernel.isSeriesLive(address, token) &&
      engine.kernel.closeSeries(address, despiteEnded),
  );
  if (isClosed) entry.remove();
}

/** What a registry hands out for a held series: only a holder may write to it. */
export class ReadOnlySeries extends Series {
  protected override beginWrite(count: number): boolean {
    this.drop('its values come from a collector or from another API', count);
    return false;
  }
}

/** This thread's hold on one series, through which it records. */
export class Hold extends Series {
  // Two numbers, because an object for the entry would add a tenth to the memory of a series.
  readonly #entryAddress: number;
  readonly #entryToken: number;

  /** 0 before taking hold and after releasing. In between, nobody can free the cell. */
  #ownCell = 0;

  /** Without an entry it drops every value, for want of memory. */
  constructor(resolved: ResolvedDefinition, entry?: CatalogEntry) {
    super(resolved, entry?.series() ?? NO_SERIES);
    const { address, token }: EntryRef = entry ?? NO_SERIES;
    this.#entryAddress = address;
    this.#entryToken = token;
  }

  get entry(): CatalogEntry {
    return new CatalogEntry(this.resolved.engine, this.#entryAddress, this.#entryToken);
  }

  get isHeld(): boolean {
    return this.#ownCell !== 0;
  }

  /**
   * After `'closed'` the entry is gone, and the caller can make another. With `leavesWithThread`, a
   * gauge's value counts only while this thread lives.
   */
  take(leavesWithThread = false): 'held' | 'closed' | 'no-memory' {
    const { engine } = this.resolved;
    engine.pin();
    const isLive = engine.kernel.isSeriesLive(this.address, this.token);
    const outcome = isLive ? this.takePinned(leavesWithThread) : 'closed';
    engine.unpin();

    if (outcome === 'closed') this.entry.remove();
    return outcome;
  }

  /** Takes this thread's values out of the series, and removes that if they were the last. */
  release(): void {
    const { engine } = this.resolved;
    const cell = this.#ownCell;
    if (cell === 0) return;

    if (!this.isGauge) this.setTotals([]);
    engine.pinned(() => {
      if (this.isLive) engine.kernel.leaveSeries(cell, inheritances.has(this));
    });
    this.#ownCell = 0;
    removeIfUnheld(this.entry);
  }

  /** Sets a gauge. */
  set(value: number): void {
    if (this.#ownCell !== 0) this.resolved.engine.kernel.setGauge(this.#ownCell, value);
    else this.drop(MEMORY_FULL);
  }

  /** Raises or lowers a gauge. */
  change(amount: number): void {
    if (this.#ownCell !== 0) this.resolved.engine.kernel.changeGauge(this.#ownCell, amount);
    else this.drop(MEMORY_FULL);
  }

  /** Sets this thread's count, sum and bucket counts, in that order. Those left out become 0. */
  setTotals(totals: readonly number[]): void {
    if (this.#ownCell === 0 || !this.isLive) return;

    const { kernel } = this.resolved.engine;
    const inherited = inheritances.get(this);
    for (let index = 0; index < this.totalCount; index++) {
      kernel.setTotal(this.#ownCell, index, (totals[index] ?? 0) + (inherited?.[index] ?? 0));
    }
  }

  /** Replaces this thread's values by those of another of its holds. */
  copy(source: Hold): void {
    const { kernel } = this.resolved.engine;
    if (this.#ownCell === 0) return this.drop(MEMORY_FULL);
    if (!this.isGauge) return this.setTotals(source.ownTotals());

    const value = kernel.ownGaugeValue(source.#ownCell);
    if (kernel.isGaugeSet(source.#ownCell)) kernel.setGauge(this.#ownCell, value);
    else kernel.replaceChanges(this.#ownCell, value);
  }

  /**
   * False once a registry has removed the series from under its holders. Only this thread frees its
   * cell, so after a true answer the cell is good until the thread next unpins.
   */
  get isLive(): boolean {
    return this.resolved.engine.kernel.isSeriesLive(this.address, this.token) === 1;
  }

  // A `#` method would add a word to every hold.
  private get isGauge(): boolean {
    return this.resolved.definition.kind === 'gauge';
  }

  private get totalCount(): number {
    const { bounds } = this.resolved;
    return PLAIN_TOTALS + (bounds ? bounds.length + 1 : 0);
  }

  private ownTotals(): number[] {
    const { kernel } = this.resolved.engine;
    const inherited = inheritances.get(this);
    const totals: number[] = [];
    for (let index = 0; index < this.totalCount; index++) {
      totals.push(kernel.totalAt(this.#ownCell, index) - (inherited?.[index] ?? 0));
    }
    return totals;
  }

  private takePinned(leavesWithThread: boolean): 'held' | 'closed' | 'no-memory' {
    const { kernel } = this.resolved.engine;
    const cell = buildCell(this.resolved, this.address);
    if (cell === 0) return 'no-memory';

    const joined = kernel.joinSeries(cell);
    if (joined === TOO_LATE) return 'closed';

    this.#ownCell = cell;
    if (this.isGauge) kernel.takeOverGauge(cell, joined === AS_SUCCESSOR, leavesWithThread);
    else if (joined === AS_SUCCESSOR) inheritances.set(this, this.ownTotals());
    return 'held';
  }
}

/** The newest set of each gauge plus the later changes, or undefined if no thread's value counts. */
export function readHeldGauges(
  engine: Engine,
  seriesIds: readonly number[],
): (number | undefined)[] {
  const { emitGauge } = engine.kernel;
  engine.pinned(() => {
    for (const id of seriesIds) emitGauge(id);
    engine.kernel.endReading();
  });

  const output = engine.takeOutput();
  return seriesIds.map((_, row) =>
    output[NUMBERS_PER_GAUGE * row] ? output[NUMBERS_PER_GAUGE * row + 1] : undefined,
  );
}

/** What a gauge would read in each live thread if that were alone, the first to hold it first. */
export function readThreadValues(engine: Engine, seriesId: number): number[] {
  engine.pinned(() => {
    engine.kernel.emitThreadValues(seriesId);
    engine.kernel.endReading();
  });
  return Array.from(engine.takeOutput()).reverse();
}
