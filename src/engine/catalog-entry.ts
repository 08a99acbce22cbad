import { MetricsError } from '../base/errors.js';
import { BYTES_IN_UNIT } from '../base/utf8.js';
import type { Engine } from './engine.js';
import { KERNEL_HASH } from './kernel-binary.js';
import { outOfMemory, type SharedMemory } from './memory.js';
import { engineFor } from './thread.js';

const NO_LIMIT = 2 ** 31 - 1;

/** Where a series is, and which use of that place is meant. */
export interface SeriesRef {
  readonly address: number;
  readonly token: number;
}

/** The same for an entry. It is plain JSON, so a note can hold one. */
export type EntryRef = SeriesRef;

export const NO_SERIES: SeriesRef = { address: 0, token: -1 };

/** The kernel's constant, which takes a call into V8 to read. */
let newSeries: number | undefined;

export interface NewEntry {
  readonly note?: string;
  /** A series to name, or the creation time of a new one. */
  readonly series?: SeriesRef | number;
  /** Refuse if the parent has this many children. */
  readonly limit?: number;
  /** Remove the entry when this thread ends. */
  readonly transient?: boolean;
}

export type Refusal = 'taken' | 'full' | 'parent-gone' | 'no-memory';

/** A child as a listing found it. A removed one stays listed until every listener has heard of it. */
interface Listed {
  readonly entry: CatalogEntry;
  readonly status: 'pending' | 'live' | 'removed';
}

/** An entry in a form that structured cloning carries to another thread. */
export interface PortableEntry {
  readonly kernel: string;
  readonly memory: SharedMemory;
  readonly memoryId: string;
  readonly address: number;
  readonly token: number;
}

function isPortable(value: unknown): value is PortableEntry {
  const { kernel, memory, address } = (value ?? {}) as Partial<PortableEntry>;
  return kernel === KERNEL_HASH && memory?.buffer !== undefined && Number.isInteger(address);
}

/** A handle to one node of the shared catalog. Once the node is removed, every call is harmless. */
export class CatalogEntry {
  readonly engine: Engine;
  /** Unique among live entries. */
  readonly address: number;
  readonly token: number;

  constructor(engine: Engine, address: number, token = engine.kernel.entryToken(address)) {
    engine.cover(address);
    this.engine = engine;
    this.address = address;
    this.token = token;
  }

  static root(engine: Engine): CatalogEntry {
    return new CatalogEntry(engine, engine.kernel.ROOT.value);
  }

  static fromPortable(portable: unknown): CatalogEntry {
    if (!isPortable(portable)) {
      throw new MetricsError(
        'SHARDMETER_INVALID_HANDLE',
        'Expected what share() returned, from the same version of shardmeter, passed by ' +
          'structured cloning (workerData, postMessage or a piscina task) and not as JSON',
      );
    }

    return CatalogEntry.root(engineFor(portable.memory, portable.memoryId)).sibling(portable);
  }

  /** Unique among all entries that the process has had. */
  get id(): string {
    return `${this.engine.memoryId}/${this.address}.${this.token}`;
  }

  get isLive(): boolean {
    return this.engine.isEntryLive(this.address, this.token);
  }

  /** Differs after any change to this entry or below it. */
  get version(): number {
    return this.engine.kernel.versionOf(this.address);
  }

  /** How many children are live or on their way. */
  get population(): number {
    return this.engine.kernel.populationOf(this.address);
  }

  get ref(): EntryRef {
    return { address: this.address, token: this.token };
  }

  /** Another entry of the same memory. */
  sibling({ address, token }: EntryRef): CatalogEntry {
    return this.engine.pinned(() => new CatalogEntry(this.engine, address, token));
  }

  /** Lets the entry outlive the thread that made it. */
  disown(): void {
    this.#ifLive(() => this.engine.kernel.disown(this.address));
  }

  toPortable(): PortableEntry {
    this.engine.beforeWorkerStarts();
    const { memory, memoryId } = this.engine;
    return { kernel: KERNEL_HASH, memory, memoryId, ...this.ref };
  }

  is(other: CatalogEntry): boolean {
    return this.address === other.address && this.token === other.token;
  }

  key(): string | undefined {
    return this.#text(this.engine.kernel.keyOf);
  }

  note(): string | undefined {
    return this.#text(this.engine.kernel.noteOf);
  }

  series(): SeriesRef {
    const { engine } = this;
    const { kernel } = engine;

    engine.pin();
    const address = this.isLive ? kernel.seriesOf(this.address) : 0;
    const series = address === 0 ? NO_SERIES : { address, token: kernel.seriesToken(address) };
    engine.unpin();
    return series;
  }

  find(key: string): CatalogEntry | undefined {
    const { engine } = this;
    return this.#ifLive(() => {
      const address = engine.kernel.findEntry(this.address, engine.putText(key));
      return address === 0 ? undefined : new CatalogEntry(engine, address);
    });
  }

  insert(key: string, details: NewEntry = {}): CatalogEntry | Refusal {
    this.#checkRoom(key);

    const outcome = this.#insertOnce(key, details);
    if (outcome !== 'no-memory') return outcome;

    this.engine.kernel.collect();
    return this.#insertOnce(key, details);
  }

  findOrInsert(key: string, details?: NewEntry): CatalogEntry | Exclude<Refusal, 'taken'> {
    for (;;) {
      const outcome = this.find(key) ?? this.insert(key, details);
      if (outcome !== 'taken') return outcome;
    }
  }

  /** Sets the note if it still is `expected`. */
  replaceNote(expected: string | undefined, note: string): boolean {
    const { engine, address } = this;

    const outcome = this.#ifLive(() => {
      const current = engine.kernel.noteOf(address);
      if ((current === 0 ? undefined : engine.textAt(current)) !== expected) return 0;
      const replace = (source: number, length: number): number =>
        engine.kernel.replaceNote(address, current, source, length);
      return engine.withNote(note, 0, replace) ?? -1;
    });

    if (outcome === -1) throw outOfMemory('a definition could not be stored');
    return outcome === 1;
  }

  /** Removes the entry and all below it. True for the one caller, of any thread, that did it. */
  remove(): boolean {
    return this.#ifLive(() => this.engine.kernel.removeEntry(this.address)) === 1;
  }

  removeIfEmpty(): boolean {
    return this.#ifLive(() => this.engine.kernel.removeIfEmpty(this.address)) === 1;
  }

  /** Oldest first. */
  children(): Listed[] {
    const { engine } = this;
    const { kernel } = engine;
    const statuses: Listed['status'][] = [];
    statuses[kernel.STATUS_PENDING.value] = 'pending';
    statuses[kernel.STATUS_LIVE.value] = 'live';
    statuses[kernel.STATUS_REMOVED.value] = 'removed';

    const listed: Listed[] = [];
    this.#ifReadable(() => {
      kernel.listChildren(this.address);
      const output = engine.takeOutput();

      for (let index = output.length - 2; index >= 0; index -= 2) {
        const status = statuses[output[index + 1]!];
        if (status) listed.push({ entry: new CatalogEntry(engine, output[index]! | 0), status });
      }
    });
    return listed;
  }

  #checkRoom(text: string): void {
    const room = this.engine.scratchLength * Float64Array.BYTES_PER_ELEMENT;
    if (BYTES_IN_UNIT * text.length < room || Buffer.byteLength(text) < room) return;

    const message = `A name may take ${room} bytes`;
    throw new MetricsError('SHARDMETER_INVALID_OPTION', message);
  }

  #insertOnce(key: string, { note, series, limit, transient }: NewEntry): CatalogEntry | Refusal {
    const { engine } = this;
    const { kernel } = engine;

    const outcome = this.#ifLive((): CatalogEntry | Refusal => {
      const keyLength = engine.putText(key);
      const result = engine.withNote(note ?? '', keyLength, (noteSource, noteLength) =>
        kernel.insertEntry(
          this.address,
          keyLength,
          noteSource,
          noteLength,
          this.#seriesArgument(series),
          typeof series === 'number' ? series : 0,
          limit ?? NO_LIMIT,
          transient ? engine.ownerId : 0,
        ),
      );

      if (result === undefined) return 'no-memory';
      if (result > 0) return new CatalogEntry(engine, result);
      if (result === kernel.REFUSED_TAKEN.value) return 'taken';
      if (result === kernel.REFUSED_FULL.value) return 'full';
      return result === kernel.REFUSED_NO_MEMORY.value ? 'no-memory' : 'parent-gone';
    });
    return outcome ?? 'parent-gone';
  }

  #seriesArgument(series: NewEntry['series']): number {
    const { kernel } = this.engine;
    if (typeof series === 'number') return (newSeries ??= kernel.NEW_SERIES.value);
    return series && kernel.isSeriesLive(series.address, series.token) ? series.address : 0;
  }

  #text(locate: (entry: number) => number): string | undefined {
    return this.#ifReadable(() => {
      const text = locate(this.address);
      return text === 0 ? undefined : this.engine.textAt(text);
    });
  }

  #ifLive<T>(operation: () => T): T | undefined {
    return this.engine.pinned(() => (this.isLive ? operation() : undefined));
  }

  /** A removed entry can be read for as long as it is listed. */
  #ifReadable<T>(operation: () => T): T | undefined {
    const { engine, address } = this;
    return engine.pinned(() =>
      engine.kernel.isListed(address, this.token) ? operation() : undefined,
    );
  }
}
