import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo, ListenOptions } from 'node:net';
import { describeError, warn } from '../base/errors.js';
import { handlerOf } from './handler.js';
import { requirePermission } from './permission.js';
import type { Router } from './router.js';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface Listener {
  readonly url: string;
  readonly close: () => Promise<void>;
}

/** A wildcard address cannot be connected to everywhere, but it includes loopback. */
const REACHED_AT: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

function originOf({ address, port }: AddressInfo): string {
  const host = REACHED_AT[address] ?? address;
  return `http://${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Starts a server listening, and gives what closes it. */
export async function bind(server: Server, where: ListenOptions): Promise<Listener['close']> {
  // Node would throw outside of any promise, and end the process.
  requirePermission('net', 'listen');
  await once(server.listen({ ...where, exclusive: true }), 'listening');
  server.on('error', (error) => warn('SHARDMETER_IO', `Admin server: ${describeError(error)}`));

  return () =>
    new Promise((resolve) => {
      server.close(() => resolve());
      server.closeAllConnections();
    });
}

/** Serves in this thread. */
export async function listen(router: Router, address: Address): Promise<Listener> {
  const server = createServer(handlerOf(router));
  const close = await bind(server, address);
  return { url: originOf(server.address() as AddressInfo) + router.settings.basePath, close };
}
