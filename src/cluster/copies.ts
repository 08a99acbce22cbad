// What one thread remembers of the cluster's files: the last good bytes of each that it has read, and
// the names of the rest. They stand in for files that are damaged or deleted.

import { readFileSync } from 'node:fs';
import { describeError, MetricsError } from '../base/errors.js';
import { systemTick } from '../base/time.js';
import { type ClusterDirectory, copyNameOf, RETIRED } from './directory.js';
import { checkStamp } from './file-checks.js';
import { ifPresent } from './files.js';
import { isUnfolded, lastFoldOf, supersedes } from './lineage.js';
import { hasEnded } from './process-names.js';
import type { ProcessStamp, RetiredStamp } from './protocol.js';
import { checkedFile, readStamp, type Stamp, stampOnly, type StoredFile } from './snapshot-file.js';
import type { ClusterWarnings } from './warnings.js';

export type StoredProcess = StoredFile<ProcessStamp>;

/** A process that has published, and whose file is gone. */
export interface Gap {
  readonly name: string;
  /** When this thread noticed. */
  readonly since: number;
  /** The best that anybody has offered in its place. It may be a placeholder. */
  readonly copy: StoredProcess;
  /** Whether the process may yet write its file again. */
  readonly isLive: boolean;
}

/** Any figures are better than a placeholder, and newer ones than older. */
export function isBetter(a: ProcessStamp, b: ProcessStamp | undefined): boolean {
  if (!b) return true;
  return a.isPlaceholder === b.isPlaceholder ? a.tick > b.tick : !a.isPlaceholder;
}

/** Its tick says that the process is not in this version of `retired`. */
function placeholderAfter(retired: RetiredStamp | undefined): StoredProcess {
  const tick = (retired ? lastFoldOf(retired) : 0) + 1;
  return stampOnly<ProcessStamp>({ tick, joined: 0, removed: 0, isPlaceholder: true });
}

/** A damaged file is passed over. A failure of the system is an error, since totals would fall. */
export class Copies {
  /** The fullest version of `retired` so far. */
  retired: StoredFile<RetiredStamp> | undefined;

  readonly #directory: ClusterDirectory;
  readonly #warnings: ClusterWarnings;
  readonly #processes = new Map<string, StoredProcess>();
  readonly #missingSince = new Map<string, number>();

  constructor(directory: ClusterDirectory, warnings: ClusterWarnings) {
    this.#directory = directory;
    this.#warnings = warnings;
  }

  /** The processes that are known to have published, and not known to be folded. */
  get names(): string[] {
    return [...this.#processes.keys()];
  }

  /** The processes in the directory now. */
  listed(): string[] {
    return this.#attempt(() => this.#directory.processes()) ?? [];
  }

  stampIn<S extends Stamp>(file: string): S | undefined {
    return this.#attempt(() => {
      const stamp = readStamp<S>(this.#directory.pathOf(file));
      if (stamp) checkStamp(file, stamp);
      return stamp;
    });
  }

  /** The file `retired` as it is now. It becomes the copy, unless it lacks something of that. */
  loadRetired(): StoredFile<RetiredStamp> | undefined {
    const file = this.#load(RETIRED, this.retired);
    if (file && (!this.retired || supersedes(file.stamp, this.retired.stamp))) this.retired = file;
    return file;
  }

  /** A process's file, or else the best copy, unless that would count the process twice. */
  loadProcess(name: string): StoredProcess | undefined {
    const file = this.#load(name, this.#processes.get(name));
    if (!file) return this.#standIn(name);

    this.#processes.set(name, file);
    this.#missingSince.delete(name);
    return file;
  }

  /** Notes who has published, without reading their figures, and gives those whose file is gone. */
  survey(): Gap[] {
    const retired = this.retired?.stamp;
    const gaps: Gap[] = [];

    for (const name of new Set([...this.listed(), ...this.names])) {
      if (this.#attempt(() => this.#directory.has(name))) {
        const isNew = !this.#processes.has(name) && isUnfolded(name, Infinity, retired);
        if (isNew) this.#processes.set(name, placeholderAfter(retired));
        if (this.#missingSince.has(name)) this.loadProcess(name);
        continue;
      }

      const gap = this.gapOf(name, this.#standIn(name));
      if (gap) gaps.push(gap);
    }
    return gaps;
  }

  /** Undefined unless `copy` stands in for a file that is gone, or has no figures. */
  gapOf(name: string, copy: StoredProcess | undefined): Gap | undefined {
    const since = this.#missingSince.get(name);
    if (!copy || since === undefined) return undefined;

    const hasLeft = !copy.stamp.isPlaceholder && copy.stamp.due === undefined;
    return { name, since, copy, isLive: !hasLeft && !hasEnded(name) };
  }

  warnOfDamage(cause: unknown): void {
    this.#warnings.warn("A file of the cluster's metrics is passed over", cause);
  }

  #standIn(name: string): StoredProcess | undefined {
    const own = this.#processes.get(name);
    const offered = this.#load(copyNameOf(name), own);
    const copy = offered && isBetter(offered.stamp, own?.stamp) ? offered : own;

    if (!copy || (hasEnded(name) && !isUnfolded(name, copy.stamp.tick, this.retired?.stamp))) {
      this.#processes.delete(name);
      this.#missingSince.delete(name);
      return undefined;
    }

    const isMissing = copy.stamp.isPlaceholder ?? !this.#attempt(() => this.#directory.has(name));
    if (isMissing && !this.#missingSince.has(name)) this.#missingSince.set(name, systemTick());
    this.#processes.set(name, copy);
    return copy;
  }

  /** Undefined if the file is missing or damaged. If it has not changed, only its stamp is read. */
  #load<S extends Stamp>(
    file: string,
    known: StoredFile<S> | undefined,
  ): StoredFile<S> | undefined {
    const stamp = this.stampIn(file);
    if (!stamp) return undefined;
    if (stamp.tick === known?.stamp.tick) return known;

    const path = this.#directory.pathOf(file);
    return this.#attempt(() => ifPresent(() => checkedFile<S>(readFileSync(path), known)));
  }

  #attempt<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (cause) {
      if (cause instanceof MetricsError) return void this.warnOfDamage(cause);

      const message = `The cluster's metrics cannot be read: ${describeError(cause)}`;
      throw new MetricsError('SHARDMETER_IO', message, { cause });
    }
  }
}
