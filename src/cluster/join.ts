import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import { describeError, MetricsError, quote } from '../base/errors.js';
import { conflict } from '../catalog/definitions/reconcile.js';
import { metrics } from '../registry/registry.js';
import { Connection } from './connection.js';
import { groupDirectoryName } from './group-directories.js';
import { GroupMembership } from './group.js';
import { type ClusterOptions, readOptions, type Settings } from './options.js';
import { clusterDirectoryName, PrimaryMembership } from './primary.js';
import { type ClusterView, JoinedCluster } from './view.js';

/** A view of this thread, and the options that a later call must agree with. */
interface Registration {
  readonly view: JoinedCluster;
  readonly directory: string;
  /** Undefined for the default one, for which each copy of the package has an object of its own. */
  registry: unknown;
}

/** Two copies of the package share these, or each would publish the same counts. */
const registrations = ((globalThis as Record<symbol, Map<string, Registration> | undefined>)[
  Symbol.for('shardmeter.cluster.seats')
] ??= new Map<string, Registration>());

function openView(settings: Settings, isDirectoryChosen: boolean): JoinedCluster {
  const { directory, group, name } = settings;
  const isGroup = group !== undefined;
  const connection = new Connection(
    join(directory, isGroup ? groupDirectoryName(group, name) : clusterDirectoryName(name)),
  );

  try {
    if (isDirectoryChosen || isGroup) accessSync(directory, constants.W_OK);
    const membership = new (isGroup ? GroupMembership : PrimaryMembership)(connection);
    return new JoinedCluster(connection, membership, settings);
  } catch (cause) {
    const remedy = 'Give every process a directory that it can write to';
    const message = `The cluster's directory cannot be opened: ${describeError(cause)}. ${remedy}.`;
    throw new MetricsError('SHARDMETER_IO', message, { cause });
  }
}

/**
 * Joins this process to one view over all processes of `node:cluster`, or with `group` over all
 * that give the same one. Call it in each of them, a primary too. Outside a cluster or group the
 * view is the registry's own. It never holds the process open.
 *
 * @example
 * const view = joinCluster();
 * if (cluster.isPrimary) for (let n = 0; n < 4; n++) cluster.fork();
 * else createServer(adminHandler({ registry: view })).listen(8080);
 *
 * @example
 * // Under PM2, systemd or child_process.fork:
 * const view = joinCluster({ group: 'shop' });
 */
export function joinCluster(options: ClusterOptions = {}): ClusterView {
  const settings = readOptions(options);
  const { name, group, directory } = settings;
  const registry = settings.registry === metrics ? undefined : settings.registry;

  const id = group === undefined ? name : `${name} ${group}`;
  const registration = registrations.get(id) ?? {
    view: openView(settings, options.directory !== undefined),
    directory,
    registry,
  };
  registrations.set(id, registration);

  if (registration.directory !== directory) {
    const place = quote(registration.directory);
    throw conflict(`The cluster view ${quote(name)} is in ${place} already`);
  }
  if (registration.view.hasLeft) {
    registration.registry = registry;
    registration.view.join(settings);
  } else if (registration.registry !== registry) {
    throw conflict(`The cluster view ${quote(name)} has another registry. Give this one a name.`);
  }
  return registration.view;
}
