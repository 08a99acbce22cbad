/** WebAssembly answers a yes-or-no question with 1 or 0. */
export type Flag = 0 | 1;

/** The exports of `assembly/catalog/index.ts`. Each is described where the kernel defines it. */
export interface CatalogKernel {
  findEntry(parent: number, keyLength: number): number;
  insertEntry(
    parent: number,
    keyLength: number,
    noteLength: number,
    series: number,
    now: number,
    limit: number,
    owner: number,
  ): number;
  removeEntry(entry: number): Flag;
  removeIfEmpty(entry: number): Flag;
  disown(entry: number): void;
  replaceNote(entry: number, expected: number, length: number): number;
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
