// Reads the cluster's files as they were at one moment, while their writers go on.

import { runAtOnce, type Steps } from '../base/steps.js';
import { systemTick } from '../base/time.js';
import type { Copies, Gap } from './copies.js';
import { RETIRED } from './directory.js';
import { checkContent } from './file-checks.js';
import { hasEnded } from './process-names.js';
import type { ProcessFile, ProcessStamp, RetiredFile, RetiredStamp } from './protocol.js';
import {
  type DecodedFile,
  decodeSnapshotFile,
  type Stamp,
  type StoredFile,
} from './snapshot-file.js';

export interface ClusterFiles {
  readonly retired: RetiredFile | undefined;
  /** True if the directory lacks something of `retired`, so that this thread's copy stands in. */
  readonly isRetiredLost: boolean;
  /** By name, the one that joined last first. */
  readonly processes: ReadonlyMap<string, ProcessFile>;
  readonly gaps: readonly Gap[];
  /** For each file that should be there and has never been read, when that was first noticed. */
  readonly unreadSince: readonly number[];
}

interface Fetched extends Pick<ClusterFiles, 'isRetiredLost' | 'gaps'> {
  /** A file that is listed and cannot be read is undefined. */
  readonly stored: ReadonlyMap<string, StoredFile<Stamp> | undefined>;
}

/** Nobody may delete `retired`, or the file of a live process. */
function shouldExist(name: string): boolean {
  return name === RETIRED || !hasEnded(name);
}

export class Reader {
  readonly #copies: Copies;

  /** The last good content of each file. */
  readonly #decoded = new Map<string, DecodedFile>();
  #unreadSince = new Map<string, number>();

  constructor(copies: Copies) {
    this.#copies = copies;
  }

  processes(): string[] {
    return this.#copies.listed();
  }

  /** Stays true if the files are deleted, since copies then stand in for them. */
  hasFoundProcesses(): boolean {
    return this.#copies.names.length > 0 || this.processes().length > 0;
  }

  stampOf(process: string): ProcessStamp | undefined {
    return this.#copies.stampIn(process);
  }

  retiredStamp(): RetiredStamp | undefined {
    return this.#copies.stampIn(RETIRED);
  }

  *read(): Steps<ClusterFiles> {
    // Counts move from a process's file to `retired`. If that changed meanwhile, some may have been
    // read in both or in neither. The leader writes it once a period at most, and a second try lets
    // no other work in, so this soon ends.
    let fetched = yield* this.#fetchAll();
    while (!fetched) fetched = runAtOnce(this.#fetchAll());

    const { stored, isRetiredLost, gaps } = fetched;
    for (const name of this.#decoded.keys()) if (!stored.has(name)) this.#decoded.delete(name);

    const files = new Map<string, DecodedFile>();
    const unreadSince = new Map<string, number>();
    for (const [name, found] of stored) {
      const file = found && (yield* this.#decode(name, found));
      if (file) files.set(name, file);
      else if (shouldExist(name)) {
        unreadSince.set(name, this.#unreadSince.get(name) ?? systemTick());
      }
    }
    this.#unreadSince = unreadSince;

    const retired = files.get(RETIRED) as RetiredFile | undefined;
    files.delete(RETIRED);
    const processes = [...files] as unknown as [string, ProcessFile][];
    processes.sort(([, a], [, b]) => b.stamp.joined - a.stamp.joined);
    return {
      retired,
      isRetiredLost,
      processes: new Map(processes),
      gaps,
      unreadSince: [...unreadSince.values()],
    };
  }

  /** Undefined if `retired` changed meanwhile. */
  *#fetchAll(): Steps<Fetched | undefined> {
    const copies = this.#copies;
    const before = this.retiredStamp()?.tick;
    const isRetiredLost = copies.loadRetired() !== copies.retired;
    const listed = new Set(this.processes());

    const stored = new Map<string, StoredFile<Stamp> | undefined>();
    const gaps: Gap[] = [];
    if (copies.retired) stored.set(RETIRED, copies.retired);

    // A listing can miss a file that is being replaced, so those known from before are tried too.
    for (const name of new Set([...listed, ...copies.names])) {
      const found = copies.loadProcess(name);
      const gap = copies.gapOf(name, found);
      if (gap) gaps.push(gap);
      if (found ? !found.stamp.isPlaceholder : listed.has(name)) stored.set(name, found);
      yield;
    }
    return this.retiredStamp()?.tick === before ? { stored, isRetiredLost, gaps } : undefined;
  }

  *#decode(name: string, stored: StoredFile<Stamp>): Steps<DecodedFile | undefined> {
    const earlier = this.#decoded.get(name);
    if (earlier?.stamp === stored.stamp) return earlier;

    try {
      const file = yield* decodeSnapshotFile(stored);
      checkContent(name, file);
      this.#decoded.set(name, file);
      return file;
    } catch (error) {
      this.#copies.warnOfDamage(error);
      return earlier;
    }
  }
}
