// Reads the cluster's files as they were at one moment, while their writers go on.

import { readFileSync } from 'node:fs';
import { describeError, MetricsError } from '../base/errors.js';
import { runAtOnce, type Steps } from '../base/steps.js';
import { systemTick } from '../base/time.js';
import { type ClusterDirectory, RETIRED } from './directory.js';
import { ifPresent } from './files.js';
import { hasEnded } from './process-names.js';
import type { ProcessFile, ProcessStamp, RetiredFile, RetiredStamp } from './protocol.js';
import {
  type DecodedFile,
  decodeSnapshotFile,
  readStamp,
  type SnapshotFile,
  type Stamp,
} from './snapshot-file.js';
import type { ClusterWarnings } from './warnings.js';

/** A file's new bytes, its cached content if it has not changed, or undefined if it is missing. */
type Fetched = Buffer | DecodedFile | undefined;

const DAMAGED = "A file of the cluster's metrics is passed over";

export interface ClusterFiles {
  readonly retired: RetiredFile | undefined;
  /** By name, the one that joined last first. */
  readonly processes: ReadonlyMap<string, ProcessFile>;
  /** For each file that should be there and has never been read, when that was first noticed. */
  readonly unreadSince: readonly number[];
}

/** Nobody may delete `retired`, or the file of a live process. */
function shouldExist(name: string): boolean {
  return name === RETIRED || !hasEnded(name);
}

/** A damaged file is passed over. A failure of the system is an error, since totals would fall. */
export class Reader {
  readonly #directory: ClusterDirectory;
  readonly #warnings: ClusterWarnings;

  /** The last good content of each file. It also stands in for one that is damaged or deleted. */
  readonly #cache = new Map<string, DecodedFile>();
  #unreadSince = new Map<string, number>();

  constructor(directory: ClusterDirectory, warnings: ClusterWarnings) {
    this.#directory = directory;
    this.#warnings = warnings;
  }

  processes(): string[] {
    return this.#attempt(() => this.#directory.processes()) ?? [];
  }

  /** Stays true if the files are deleted, since the cache then stands in for them. */
  hasFoundProcesses(): boolean {
    return this.#cache.size > 0 || this.processes().length > 0;
  }

  stampOf(process: string): ProcessStamp | undefined {
    return this.#stamp(process);
  }

  retiredStamp(): RetiredStamp | undefined {
    return this.#stamp(RETIRED);
  }

  /** Without `lifetimeBuckets`, the series may lack theirs. */
  *read(lifetimeBuckets = true): Steps<ClusterFiles> {
    // Counts move from a process's file to `retired`. If that changed meanwhile, some may have been
    // read in both or in neither. The leader writes it once a period at most, and a second try lets
    // no other work in, so this soon ends.
    let fetched = yield* this.#fetchAll();
    while (!fetched) fetched = runAtOnce(this.#fetchAll());

    for (const name of this.#cache.keys()) if (!fetched.get(name)) this.#cache.delete(name);

    const files = new Map<string, SnapshotFile<Stamp, unknown>>();
    const unreadSince = new Map<string, number>();
    for (const [name, found] of fetched) {
      const file = yield* this.#contentOf(name, found, lifetimeBuckets);
      if (file) files.set(name, file);
      else if (shouldExist(name)) {
        unreadSince.set(name, this.#unreadSince.get(name) ?? systemTick());
      }
    }
    this.#unreadSince = unreadSince;

    const retired = files.get(RETIRED) as RetiredFile | undefined;
    files.delete(RETIRED);
    const processes = [...files] as [string, ProcessFile][];
    processes.sort(([, a], [, b]) => b.stamp.joined - a.stamp.joined);
    return { retired, processes: new Map(processes), unreadSince: [...unreadSince.values()] };
  }

  #stamp<S extends Stamp>(name: string): S | undefined {
    return this.#attempt(() => readStamp<S>(this.#directory.pathOf(name)));
  }

  /** Undefined if `retired` changed meanwhile. */
  *#fetchAll(): Steps<Map<string, Fetched> | undefined> {
    const before = this.retiredStamp()?.tick;
    const listed = new Set(this.processes());
    const fetched = new Map<string, Fetched>();

    // A copy stands in for a deleted file only if nothing can have been folded since it was read.
    const isCacheCurrent = before === undefined || before === this.#cache.get(RETIRED)?.stamp.tick;
    const standIn = (name: string): Fetched =>
      isCacheCurrent && shouldExist(name) ? this.#cache.get(name) : undefined;

    // A listing can miss a file that is being replaced, so those in the cache are tried too.
    for (const name of new Set([RETIRED, ...listed, ...this.#cache.keys()])) {
      const found = this.#fetch(name) ?? standIn(name);
      if (found || listed.has(name)) fetched.set(name, found);
      yield;
    }
    return this.retiredStamp()?.tick === before ? fetched : undefined;
  }

  #fetch(name: string): Fetched {
    const cached = this.#cache.get(name);
    if (cached && this.#stamp(name)?.tick === cached.stamp.tick) return cached;
    return this.#attempt(() => ifPresent(() => readFileSync(this.#directory.pathOf(name))));
  }

  *#contentOf(
    name: string,
    found: Fetched,
    lifetimeBuckets: boolean,
  ): Steps<DecodedFile | undefined> {
    const file = Buffer.isBuffer(found) ? yield* this.#decode(name, found, lifetimeBuckets) : found;
    return lifetimeBuckets && file?.fullBytes
      ? yield* this.#decode(name, file.fullBytes, true)
      : file;
  }

  *#decode(name: string, bytes: Buffer, lifetimeBuckets: boolean): Steps<DecodedFile | undefined> {
    try {
      const outlines = this.#cache.get(name)?.outlines;
      const file = yield* decodeSnapshotFile(bytes, lifetimeBuckets, outlines);

      // Reads overlap, and a slow one must not put back what a later one has replaced.
      const isOlder = file.stamp.tick < (this.#cache.get(name)?.stamp.tick ?? -Infinity);
      if (!isOlder) this.#cache.set(name, file);
      return file;
    } catch (error) {
      this.#warnings.warn(DAMAGED, error);
      return this.#cache.get(name);
    }
  }

  #attempt<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (cause) {
      if (cause instanceof MetricsError) return void this.#warnings.warn(DAMAGED, cause);

      const message = `The cluster's metrics cannot be read: ${describeError(cause)}`;
      throw new MetricsError('SHARDMETER_IO', message, { cause });
    }
  }
}
