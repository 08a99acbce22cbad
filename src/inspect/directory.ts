// The directory of a user's sockets. That no one else can enter it is what keeps them private.

import { lstatSync, mkdirSync, type Stats } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { MOST_SOCKETS, socketFile } from '../admin/thread/socket/files.js';
import { invalidOption, MetricsError } from '../base/errors.js';

const VARIABLE = 'SHARDMETER_SOCKET_DIR';

const OWNER_ONLY = 0o700;
const OTHERS = 0o077;

/** `sun_path` less its closing zero. Some versions of Node cut a longer path short, silently. */
const LONGEST_PATH_BYTES = process.platform === 'linux' ? 107 : 103;
const HIGHEST_PID = 4_194_304;

function unusable(directory: string, problem: string, cause?: unknown): MetricsError {
  const remedy = `${VARIABLE} chooses another`;
  const message = `The socket directory ${directory} ${problem}. ${remedy}`;
  return new MetricsError('SHARDMETER_IO', message, { cause });
}

/** An absolute path, in which any process's socket fits. */
export function socketDirectory(given?: string): string {
  if (process.platform === 'win32') {
    throw new MetricsError(
      'SHARDMETER_UNAVAILABLE',
      'There is no local inspection on Windows, where Node cannot keep a named pipe to one user. ' +
        'Start an admin server, and give its URL to the shardmeter command',
    );
  }
  if (given !== undefined && (typeof given !== 'string' || !/^[^\0]+$/.test(given))) {
    throw invalidOption('directory', 'a path', given);
  }

  const usual = process.env[VARIABLE] || join(tmpdir(), `shardmeter-${process.geteuid!()}`);
  const directory = resolve(given ?? usual);

  const longest = socketFile(directory, HIGHEST_PID, MOST_SOCKETS).path;
  const excess = Buffer.byteLength(longest) - LONGEST_PATH_BYTES;
  if (excess <= 0) return directory;

  const room = Buffer.byteLength(directory) - excess;
  throw unusable(directory, `is too long for a socket's path: it may have ${room} bytes`);
}

function flawOf(stats: Stats): string | undefined {
  if (stats.isSymbolicLink()) return 'is a symbolic link';
  if (!stats.isDirectory()) return 'is not a directory';

  const user = process.geteuid!();
  if (stats.uid !== user) return `belongs to user ${stats.uid}, and this is user ${user}`;

  const mode = (stats.mode & 0o777).toString(8);
  return stats.mode & OTHERS ? `is open to other users: its mode is ${mode}, not 700` : undefined;
}

/** False if there is no such directory. It throws for one that is not this user's alone. */
export function verifyDirectory(directory: string): boolean {
  let stats: Stats | undefined;
  try {
    stats = lstatSync(directory, { throwIfNoEntry: false });
  } catch (cause) {
    throw unusable(directory, `cannot be read: ${(cause as Error).message}`, cause);
  }

  const flaw = stats && flawOf(stats);
  if (flaw) throw unusable(directory, flaw);
  return stats !== undefined;
}

export function prepareDirectory(directory: string): void {
  if (verifyDirectory(directory)) return;

  try {
    mkdirSync(directory, { recursive: true, mode: OWNER_ONLY });
  } catch (cause) {
    throw unusable(directory, `cannot be made: ${(cause as Error).message}`, cause);
  }

  // Someone else may have made it first.
  verifyDirectory(directory);
}
