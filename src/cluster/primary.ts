// Membership through `node:cluster`. The primary leaves a name in its environment as it loads this
// module, which is before it forks, and every worker and thread inherits that. The primary leads,
// and the directory lasts as long as it does.

import cluster from 'node:cluster';
import { accessSync, constants, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { MetricsError } from '../base/errors.js';
import { systemDate } from '../base/time.js';
import type { Connection } from './connection.js';
import type { ClusterDirectory } from './directory.js';
import { lastWriteTo, MEMORY_DIRECTORY, removeTree } from './files.js';
import type { Membership } from './membership.js';
import { hasEnded, newProcessName, pidOf } from './process-names.js';
import { ABANDONED_MILLIS } from './protocol.js';

const VARIABLE = 'SHARDMETER_CLUSTER';
const DIRECTORY_NAME = /^shardmeter-(\d+-[\da-f]{16})-/;

const GROUP_REMEDY = "give each the same group, as in joinCluster({ group: 'shop' })";

/** An inherited name can also be that of another cluster, one of whose processes started this one. */
function findPrimary(): string | undefined {
  const name = process.env[VARIABLE] ?? '';
  const pid = pidOf(name);

  if (!isMainThread) return pid === process.pid || pid === process.ppid ? name : undefined;
  if (cluster.isWorker) return pid === process.ppid ? name : undefined;
  return pid === process.pid ? name : (process.env[VARIABLE] = newProcessName());
}

/** The name of this cluster's primary, if that has loaded this module. */
const PRIMARY = findPrimary();

function isUnderPm2(): boolean {
  return process.env.pm_id !== undefined;
}

function primaryName(): string {
  if (PRIMARY !== undefined) return PRIMARY;

  const reason = isUnderPm2()
    ? `PM2's processes have no primary of their own, so ${GROUP_REMEDY}.`
    : 'The primary must import shardmeter/cluster before it forks, and a main thread before it ' +
      `starts a worker thread. Where the primary is not your code, ${GROUP_REMEDY}.`;
  throw new MetricsError(
    'SHARDMETER_UNAVAILABLE',
    `joinCluster cannot find its cluster. ${reason}`,
  );
}

/** Where the cluster's directory goes by default. */
export function defaultClusterParent(): string {
  if (process.platform !== 'linux' || process.env.TMPDIR) return tmpdir();
  try {
    accessSync(MEMORY_DIRECTORY, constants.W_OK);
    return MEMORY_DIRECTORY;
  } catch {
    return tmpdir();
  }
}

/** Throws if this process has no primary that knows of shardmeter. */
export function clusterDirectoryName(view: string): string {
  return `shardmeter-${primaryName()}-${view}`;
}

/**
 * Removes the directories of this user's clusters that were killed. A pid is not proof enough,
 * since containers can share a directory and not see each other's processes.
 */
function removeAbandoned(parent: string): void {
  for (const name of readdirSync(parent)) {
    const [, primary] = DIRECTORY_NAME.exec(name) ?? [];
    if (!primary || !hasEnded(primary)) continue;

    const path = join(parent, name);
    if (systemDate() - (lastWriteTo(path) ?? Infinity) > ABANDONED_MILLIS) removeTree(path);
  }
}

export class PrimaryMembership implements Membership {
  readonly #connection: Connection;
  readonly #directory: ClusterDirectory;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#directory = connection.directory;

    // A primary needs no directory until it forks, which it may never do.
    if (cluster.isWorker) this.#directory.open();

    // In PM2's fork mode each instance could be a primary, so this is no error.
    if (cluster.isPrimary && isUnderPm2() && Number(process.env.instances) > 1) {
      connection.warnings.warn(`To see all of PM2's instances in one view, ${GROUP_REMEDY}`);
    }
  }

  get hasPeers(): boolean {
    return cluster.isWorker || Object.keys(cluster.workers ?? {}).length > 0;
  }

  enter(): string {
    if (cluster.isPrimary) {
      this.#connection.warnings.attempt('Old directories could not be removed', () =>
        removeAbandoned(dirname(this.#directory.path)),
      );
    }
    return newProcessName();
  }

  isLeader(): boolean {
    return cluster.isPrimary;
  }

  exit(publish: () => void): void {
    if (cluster.isWorker && !isOrphaned()) publish();

    // The primary may have ended meanwhile, and the publication would have made the directory again.
    if (cluster.isPrimary || isOrphaned()) {
      this.#connection.warnings.attempt("The cluster's directory could not be removed", () =>
        this.#directory.remove(),
      );
    }
  }
}

/** In a worker: whether the primary is gone. Until it is reaped, only the parent's pid shows it. */
function isOrphaned(): boolean {
  return process.ppid !== pidOf(primaryName()) || hasEnded(primaryName());
}
