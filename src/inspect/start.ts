import { basename, join } from 'node:path';
import { type AdminOptions, readOptions } from '../admin/options.js';
import { requirePermission } from '../admin/permission.js';
import { listenInThread } from '../admin/thread/start.js';
import { checkOptions, checkText } from '../base/checks.js';
import { invalidOption, MetricsError } from '../base/errors.js';
import { SharedHealthCheckRegistries } from '../health/shared-registries.js';
import { prepareDirectory, socketDirectory } from './directory.js';

export interface InspectionOptions extends Pick<AdminOptions, 'registry' | 'healthChecks'> {
  /** What the command lists the process as. The file name of its script by default. */
  readonly name?: string;
  /** For the socket. By default `SHARDMETER_SOCKET_DIR`, or one in the temporary directory. */
  readonly directory?: string;
}

export interface Inspection extends AsyncDisposable {
  /** Of the socket. */
  readonly path: string;
  /** Removes the socket, and cuts off the requests that are in flight. */
  close(): Promise<void>;
}

const OPTIONS = ['registry', 'healthChecks', 'name', 'directory'];
const LONGEST_NAME = 256;

/** The arguments are left out, since they may hold a secret. With `--eval` there is no script. */
function scriptName(): string {
  const evaluates = process.execArgv.some((flag) => /^(-p?e|-p|--eval|--print)(=|$)/.test(flag));
  const script = evaluates ? undefined : process.argv[1];
  return basename(script ?? process.execPath).slice(0, LONGEST_NAME);
}

/**
 * The thread is in flight when this returns, so it comes up even if the caller then blocks for ever.
 * `awaited` holds the process open until it listens.
 *
 * @internal
 */
export async function inspect(options: InspectionOptions, awaited: boolean): Promise<Inspection> {
  checkOptions('startInspection', options, OPTIONS);
  const { registry, healthChecks, name = scriptName() } = options;
  if (typeof name !== 'string') throw invalidOption('name', 'a text string', name);
  const serviceName = checkText('name', name, LONGEST_NAME);
  const checked = readOptions('startInspection', { registry, healthChecks, serviceName }, []);

  const directory = socketDirectory(options.directory);
  prepareDirectory(directory);

  // The thread makes its socket there, and lists and deletes those that killed processes left.
  requirePermission('fs.read', 'look for sockets', join(directory, '*'));
  requirePermission('fs.write', 'make a socket', join(directory, '*'));

  const listener = await listenInThread(
    checked,
    { directory },
    {
      holds: awaited ? 'until-listening' : 'never',
      // A program that is inspected from its first line has yet to choose its default.
      healthChecks: () => healthChecks ?? SharedHealthCheckRegistries.getDefault(),
    },
  ).catch((cause: Error) => {
    const message = `Inspection could not start in ${directory}: ${cause.message}`;
    throw new MetricsError('SHARDMETER_IO', message, { cause });
  });

  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= listener.close());
  return { path: listener.url, close, [Symbol.asyncDispose]: close };
}

/**
 * Opens this process to the `shardmeter` command, on a socket that only its user can open. A thread
 * of its own answers, also while this one is stuck, and does not hold the process open.
 *
 * @example
 * await startInspection({ name: 'shop' }); // then, in a shell: shardmeter top shop
 */
export function startInspection(options: InspectionOptions = {}): Promise<Inspection> {
  return inspect(options, true);
}
