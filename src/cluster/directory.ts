// Where the processes of a cluster meet: a directory that only their user can open.
//
//   <process>                 what one process has published. Only that process writes it.
//   <process>.draft           the next version of that, while it is being written
//   <process>.copy            another process's copy of that, after it was deleted
//   retired                   the totals of dead processes and removed series
//   retired.<process>.draft   one process's attempt to replace that
//   bell                      the refresh signal
//
// A file is replaced by a rename, so a reader finds all of the old one or all of the new one,
// wherever its writer is stopped or killed. Nobody takes a lock.

import fs from 'node:fs';
import { join } from 'node:path';
import { ifPresent, isPrivateDirectory, removeTree } from './files.js';
import { pidOf } from './process-names.js';

export const RETIRED = 'retired';

const DRAFT = '.draft';
const SUFFIX = /\.(draft|copy)$/;
const PRIVATE_FILE = { mode: 0o600 };

export function copyNameOf(process: string): string {
  return `${process}.copy`;
}

/** False if another process has begun an update since, in which case nothing was changed. */
export type Commit = (bytes: Buffer) => boolean;

export class ClusterDirectory {
  readonly path: string;

  constructor(path: string) {
    this.path = path;
  }

  /** Makes the directory if it is missing. Throws if it is not this user's alone. */
  open(): void {
    fs.mkdirSync(this.path, { recursive: true, mode: 0o700 });
    this.#check();
  }

  /** The processes that have a file or a copy, or that began to write one. */
  processes(): string[] {
    const names = new Set(this.#files().map((file) => file.replace(SUFFIX, '')));
    return [...names].filter((name) => pidOf(name) > 0);
  }

  has(file: string): boolean {
    return fs.statSync(this.pathOf(file), { throwIfNoEntry: false }) !== undefined;
  }

  pathOf(file: string): string {
    return join(this.path, file);
  }

  /** Lists a process before it has published. */
  announce(name: string): void {
    this.open();
    fs.writeFileSync(this.pathOf(name + DRAFT), '', PRIVATE_FILE);
  }

  write(name: string, bytes: Buffer): void {
    this.open();
    this.#replace(name, name + DRAFT, bytes, 'w');
    if (this.has(copyNameOf(name))) fs.rmSync(this.pathOf(copyNameOf(name)), { force: true });
  }

  writeCopy(process: string, writer: string, bytes: Buffer): void {
    this.open();
    this.#replace(copyNameOf(process), writer + DRAFT, bytes, 'w');
  }

  /**
   * Begins an update of `retired`, as a load-linked does. Read the file after this call, and then
   * give its new content to the function that this returns, which is the store-conditional.
   *
   * Each process makes its own draft and then deletes all others. Of two updates that overlap, one
   * therefore loses its draft and cannot rename it. So no update is built on a stale file, and a
   * process that is stopped or killed in the middle of one holds nobody up.
   */
  beginRetiredUpdate(name: string): Commit {
    const draft = `${RETIRED}.${name}${DRAFT}`;
    this.open();
    fs.writeFileSync(this.pathOf(draft), '', PRIVATE_FILE);

    for (const file of this.#files()) {
      const isRival = file.startsWith(`${RETIRED}.`) && file !== draft;
      if (isRival) fs.rmSync(this.pathOf(file), { force: true });
    }

    // With 'r+', a draft that was deleted is not made again.
    return (bytes) => ifPresent(() => (this.#replace(RETIRED, draft, bytes, 'r+'), true)) ?? false;
  }

  delete(name: string): void {
    for (const file of [name + DRAFT, name, copyNameOf(name)]) {
      fs.rmSync(this.pathOf(file), { force: true });
    }
  }

  remove(): void {
    removeTree(this.path);
  }

  #replace(file: string, draft: string, bytes: Buffer, flag: string): void {
    try {
      fs.writeFileSync(this.pathOf(draft), bytes, { ...PRIVATE_FILE, flag });
    } catch (error) {
      // On a full disk, half a draft would take the room that other processes need.
      if ((error as NodeJS.ErrnoException).code === 'ENOSPC') {
        ifPresent(() => fs.truncateSync(this.pathOf(draft)));
      }
      throw error;
    }
    fs.renameSync(this.pathOf(draft), this.pathOf(file));
  }

  #files(): string[] {
    const files = ifPresent(() => {
      this.#check();
      return fs.readdirSync(this.path);
    });
    return files ?? [];
  }

  #check(): void {
    if (!isPrivateDirectory(fs.lstatSync(this.path))) {
      throw new Error(`${this.path} is not a directory that only this user can open`);
    }
  }
}
