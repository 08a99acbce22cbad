// The socket files of a directory: their names, and which of them nobody listens on any more.

import { lstat, readdir, unlink } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { systemDate } from '../../../base/time.js';

export interface SocketFile {
  /** The pid, and from a process's second socket on also a number: `4021`, `4021-2`. */
  readonly id: string;
  readonly pid: number;
  readonly path: string;
}

/** Of one pid. Containers that share a directory can have the same pid. */
export const MOST_SOCKETS = 99;

const FILE_NAME = /^(([1-9]\d{0,8})(?:-\d{1,2})?)\.sock$/;

/** A socket refuses connections between its `bind` and its `listen` too. */
const YOUNG_MILLIS = 5000;

export function socketFile(directory: string, pid: number, ordinal: number): SocketFile {
  const id = ordinal === 1 ? `${pid}` : `${pid}-${ordinal}`;
  return { id, pid, path: join(directory, `${id}.sock`) };
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

function refuses(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = connect(path, () => {
      probe.destroy();
      resolve(false);
    });
    probe.on('error', ({ code }: NodeJS.ErrnoException) => resolve(code === 'ECONNREFUSED'));
  });
}

async function survives({ pid, path }: SocketFile): Promise<boolean> {
  const stats = await lstat(path);
  if (!stats.isSocket()) return false;
  if (!(await refuses(path))) return true;

  if (!isRunning(pid) || systemDate() - stats.mtimeMs > YOUNG_MILLIS) await unlink(path);
  return false;
}

/** Deletes the sockets that killed processes left, and gives the others in order of pid. */
export async function sweepSockets(directory: string): Promise<SocketFile[]> {
  const live: SocketFile[] = [];

  for (const name of (await readdir(directory)).sort((a, b) => a.length - b.length)) {
    const [, id, pid] = FILE_NAME.exec(name) ?? [];
    if (id === undefined) continue;

    // Another process may be sweeping too, and have taken the file first.
    const file = { id, pid: Number(pid), path: join(directory, name) };
    if (await survives(file).catch(() => false)) live.push(file);
  }
  return live.sort((a, b) => a.pid - b.pid);
}
