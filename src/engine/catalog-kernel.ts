/** WebAssembly answers a yes-or-no question with 1 or 0. */
export type Flag = 0 | 1;

/** The exports of `assembly/holds/index.ts`. */
interface HoldKernel {
  ownStripeIndex(): number;
  isOwnerAlive(ownerId: number): Flag;
  joinSeries(cell: number): number;
  leaveSeries(cell: number, staysMarked: boolean): void;
  closeSeries(series: number, despiteEnded: boolean): Flag;
  setBound(cell: number, index: number, bound: number): void;
  totalAt(cell: number, index: number): number;
  setTotal(cell: number, index: number, total: number): void;
  takeOverGauge(cell: number, inherits: boolean, transient: boolean): void;
  readonly setGauge: (cell: number, value: number) => void;
  readonly changeGauge: (cell: number, change: number) => void;
  replaceChanges(cell: number, sum: number): void;
  ownGaugeValue(cell: number): number;
  isGaugeSet(cell: number): Flag;
  readonly emitGauge: (id: number) => void;
  emitThreadValues(id: number): void;
  endReading(): void;
}

/** The exports of `assembly/catalog/index.ts`. Each is described where the kernel defines it. */
export interface CatalogKernel extends HoldKernel {
  findEntry(parent: number, keyLength: number): number;
  insertEntry(
    parent: number,
    keyLength: number,
    noteSource: number,
    noteLength: number,
    series: number,
    now: number,
    limit: number,
    owner: number,
  ): number;
  removeEntry(entry: number): Flag;
  removeIfEmpty(entry: number): Flag;
  disown(entry: number): void;
  replaceNote(entry: number, expected: number, source: number, length: number): number;
  allocateLongNote(length: number): number;
  freeLongNote(address: number): void;
  listChildren(entry: number): void;
  listSeries(parent: number, after: number, stop: number, limit: number): Flag;
  populationOf(entry: number): number;
  entryToken(entry: number): number;
  isListed(entry: number, token: number): Flag;
  readonly keyOf: (entry: number) => number;
  readonly noteOf: (entry: number) => number;
  seriesOf(entry: number): number;
  versionOf(entry: number): number;
  currentSweep(): number;
  markHeard(sweep: number): void;
}
