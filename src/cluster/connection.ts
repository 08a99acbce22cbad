import type { Alignments } from '../snapshot/merge/alignment.js';
import type { MetricFilter } from '../snapshot/filter.js';
import { Copies } from './copies.js';
import { ClusterDirectory } from './directory.js';
import { Reader } from './reader.js';
import { RefreshSignal } from './refresh-signal.js';
import { ClusterWarnings } from './warnings.js';

/** What one thread keeps for one cluster: the way to its files, and what it remembers of them. */
export class Connection {
  readonly warnings = new ClusterWarnings();
  readonly directory: ClusterDirectory;
  readonly copies: Copies;
  readonly reader: Reader;
  readonly refreshSignal: RefreshSignal;

  readonly #alignments = new WeakMap<object, Alignments>();

  constructor(path: string) {
    this.directory = new ClusterDirectory(path);
    this.copies = new Copies(this.directory, this.warnings);
    this.reader = new Reader(this.copies);
    this.refreshSignal = new RefreshSignal(this.directory);
  }

  /** How the series lined up in the last merge with this filter. Each filter leaves other series. */
  alignmentsFor(filter: MetricFilter | undefined): Alignments {
    const alignments = this.#alignments.get(filter ?? this) ?? (new Map() as Alignments);
    this.#alignments.set(filter ?? this, alignments);
    return alignments;
  }
}
