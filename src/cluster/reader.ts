// Reads the cluster's files as they were at one moment, while their writers go on.

import { readFileSync } from 'node:fs';
import { describeError, MetricsError } from '../base/errors.js';
import { runAtOnce, type Steps } from '../base/steps.js';
import { type Folder, ifPresent, RETIRED } from './folder.js';
import type { ProcessFile, ProcessStamp, RetiredFile, RetiredStamp } from './protocol.js';
import {
  type Decoded,
  decodeSnapshotFile,
  readStamp,
  type SnapshotFile,
  type Stamp,
} from './snapshot-file.js';
import type { WarnOnce } from './warn-once.js';

type AnySnapshotFile = SnapshotFile<Stamp, unknown>;
type Files = Map<string, Buffer | Decoded>;

const DAMAGED = "A file of the cluster's metrics is passed over";

export interface Reading {
  readonly retired: RetiredFile | undefined;
  /** By name, the one that joined last first. */
  readonly processes: ReadonlyMap<string, ProcessFile>;
}

/** A damaged file is passed over. A failure of the system is an error, since totals would fall. */
export class Reader {
  readonly #folder: Folder;
  readonly #warnings: WarnOnce;

  /** The last good content of each file. It saves parsing one twice, and stands in for a damaged one. */
  readonly #known = new Map<string, Decoded>();

  constructor(folder: Folder, warnings: WarnOnce) {
    this.#folder = folder;
    this.#warnings = warnings;
  }

  processes(): string[] {
    return this.#attempt(() => this.#folder.processes()) ?? [];
  }

  stampOf(process: string): ProcessStamp | undefined {
    return this.#stamp(process);
  }

  retiredStamp(): RetiredStamp | undefined {
    return this.#stamp(RETIRED);
  }

  /** Without `lifetimeBuckets`, the series may lack theirs. */
  *read(lifetimeBuckets = true): Steps<Reading> {
    // Counts move from a process's file to `retired`. If that changed meanwhile, some may have been
    // read in both or in neither. The primary writes it once a period at most, and a second try lets
    // no other work in, so this soon ends.
    let files = yield* this.#fetchAll();
    while (!files) files = runAtOnce(this.#fetchAll());

    for (const name of this.#known.keys()) if (!files.has(name)) this.#known.delete(name);

    const snapshotFiles = new Map<string, AnySnapshotFile>();
    for (const [name, file] of files) {
      const snapshotFile = yield* this.#snapshotFileOf(name, file, lifetimeBuckets);
      if (snapshotFile) snapshotFiles.set(name, snapshotFile);
    }

    const retired = snapshotFiles.get(RETIRED) as RetiredFile | undefined;
    snapshotFiles.delete(RETIRED);
    const processes = [...snapshotFiles] as [string, ProcessFile][];
    processes.sort(([, a], [, b]) => b.stamp.joined - a.stamp.joined);
    return { retired, processes: new Map(processes) };
  }

  #stamp<S extends Stamp>(name: string): S | undefined {
    return this.#attempt(() => readStamp<S>(this.#folder.pathOf(name)));
  }

  /** Undefined if `retired` changed meanwhile. */
  *#fetchAll(): Steps<Files | undefined> {
    const before = this.retiredStamp()?.tick;
    const files: Files = new Map();

    // A listing can miss a file that is being replaced, so those known already are tried too.
    for (const name of new Set([RETIRED, ...this.processes(), ...this.#known.keys()])) {
      const file = this.#fetch(name);
      if (file) files.set(name, file);
      yield;
    }
    return this.retiredStamp()?.tick === before ? files : undefined;
  }

  #fetch(name: string): Buffer | Decoded | undefined {
    const known = this.#known.get(name);
    if (known && this.#stamp(name)?.tick === known.stamp.tick) return known;
    return this.#attempt(() => ifPresent(() => readFileSync(this.#folder.pathOf(name))));
  }

  *#snapshotFileOf(
    name: string,
    file: Buffer | Decoded,
    lifetimeBuckets: boolean,
  ): Steps<AnySnapshotFile | undefined> {
    const snapshotFile = Buffer.isBuffer(file)
      ? yield* this.#decode(name, file, lifetimeBuckets)
      : file;
    return lifetimeBuckets && snapshotFile?.abridgedFrom
      ? yield* this.#decode(name, snapshotFile.abridgedFrom, true)
      : snapshotFile;
  }

  *#decode(name: string, bytes: Buffer, lifetimeBuckets: boolean): Steps<Decoded | undefined> {
    try {
      const snapshotFile = yield* decodeSnapshotFile(
        bytes,
        lifetimeBuckets,
        this.#known.get(name)?.outlines,
      );

      // Readings overlap, and a slow one must not put back what a later one has replaced.
      const isOlder = snapshotFile.stamp.tick < (this.#known.get(name)?.stamp.tick ?? -Infinity);
      if (!isOlder) this.#known.set(name, snapshotFile);
      return snapshotFile;
    } catch (error) {
      this.#warnings.tell(DAMAGED, error);
      return this.#known.get(name);
    }
  }

  #attempt<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (cause) {
      if (cause instanceof MetricsError) return void this.#warnings.tell(DAMAGED, cause);

      const message = `The cluster's metrics cannot be read: ${describeError(cause)}`;
      throw new MetricsError('SHARDMETER_IO', message, { cause });
    }
  }
}
