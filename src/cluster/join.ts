import cluster from 'node:cluster';
import { accessSync, constants } from 'node:fs';
import { describeError, MetricsError, quote } from '../base/errors.js';
import { conflict } from '../catalog/definition.js';
import { metrics } from '../registry/registry.js';
import { ClusterDirectory } from './directory.js';
import { Folder } from './folder.js';
import { type ClusterOptions, readOptions, type Settings } from './options.js';
import { PRIMARY } from './primary.js';
import { type ClusterView, JoinedCluster } from './view.js';

interface Seat {
  readonly view: JoinedCluster;
  readonly directory: string;
  /** Undefined for the default one, for which each copy of the package has an object of its own. */
  registry: unknown;
}

/** By name. Two copies of the package share them, or each would publish the same counts. */
const seats = ((globalThis as Record<symbol, Map<string, Seat> | undefined>)[
  Symbol.for('shardmeter.cluster.seats')
] ??= new Map<string, Seat>());

function openDirectory({ directory, name }: Settings, isChosen: boolean): ClusterDirectory {
  if (PRIMARY === undefined) {
    throw new MetricsError(
      'SHARDMETER_UNAVAILABLE',
      'joinCluster cannot find its cluster. The primary must import shardmeter/cluster before it ' +
        'forks, and a main thread before it starts a worker thread.',
    );
  }

  const folder = new Folder({ directory, primary: PRIMARY, view: name });
  try {
    // Outside a cluster no folder is needed, and a primary cannot yet know whether it is in one.
    if (isChosen) accessSync(directory, constants.W_OK);
    if (cluster.isWorker) folder.open();
  } catch (cause) {
    const remedy = 'Give every process a directory that it can write to';
    const message = `The cluster's folder cannot be opened: ${describeError(cause)}. ${remedy}.`;
    throw new MetricsError('SHARDMETER_IO', message, { cause });
  }
  return new ClusterDirectory(folder);
}

/**
 * Joins this process to one view over all processes of `node:cluster`. Call it in each of them, the
 * primary too. Outside a cluster the view is the registry's own. It never holds the process open.
 *
 * @example
 * const view = joinCluster();
 * if (cluster.isPrimary) for (let n = 0; n < 4; n++) cluster.fork();
 * else createServer(adminHandler({ registry: view })).listen(8080);
 */
export function joinCluster(options: ClusterOptions = {}): ClusterView {
  const settings = readOptions(options);
  const { name, directory } = settings;
  const registry = settings.registry === metrics ? undefined : settings.registry;

  const seat = seats.get(name) ?? {
    view: new JoinedCluster(openDirectory(settings, options.directory !== undefined), settings),
    directory,
    registry,
  };
  seats.set(name, seat);

  if (seat.directory !== directory) {
    throw conflict(`The cluster view ${quote(name)} is in ${quote(seat.directory)} already`);
  }
  if (seat.view.hasLeft) {
    seat.registry = registry;
    seat.view.join(settings);
  } else if (seat.registry !== registry) {
    throw conflict(`The cluster view ${quote(name)} has another registry. Give this one a name.`);
  }
  return seat.view;
}
