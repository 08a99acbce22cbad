import { checkBoolean, checkInteger, checkPattern } from '../base/checks.js';
import { MetricsError } from '../base/errors.js';
import { listen } from './listener.js';
import { type AdminServerOptions, readOptions } from './options.js';
import { Router } from './router.js';
import { listenInThread } from './thread/start.js';

export interface AdminServer extends AsyncDisposable {
  /** Where the menu is, with no trailing slash. */
  readonly url: string;
  /** Frees the port, and cuts off the requests that are in flight. */
  close(): Promise<void>;
}

/** Dropwizard's admin port. */
const DEFAULT_PORT = 8081;
const HIGHEST_PORT = 65_535;

const HOST = /^([\w.-]+|[\da-f]*:[\da-f.]*:[\da-f:.]*(%[\w.-]+)?)$/i;

/**
 * Serves metrics, health checks, thread stacks and CPU profiles. It holds the process open until it
 * is closed.
 *
 * @example
 * const admin = await startAdminServer({ port: 9464, healthChecks, thread: true });
 * console.log(`${admin.url}/metrics`);
 */
export async function startAdminServer(options: AdminServerOptions = {}): Promise<AdminServer> {
  const checked = readOptions('startAdminServer', options, ['basePath', 'port', 'host', 'thread']);
  const { port = DEFAULT_PORT, host = '127.0.0.1', thread = false } = options;
  const address = {
    port: checkInteger('port', port, 0, HIGHEST_PORT),
    host: checkPattern('host', host, HOST, 'an IP address or a host name, with no port'),
  };

  const starting = checkBoolean('thread', thread)
    ? listenInThread(checked, address)
    : listen(Router.from(checked), address);

  const listener = await starting.catch((cause: Error) => {
    const message = `The admin server could not start on host ${host}, port ${port}`;
    throw new MetricsError('SHARDMETER_IO', `${message}: ${cause.message}`, { cause });
  });

  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= listener.close());
  return { url: listener.url, close, [Symbol.asyncDispose]: close };
}
