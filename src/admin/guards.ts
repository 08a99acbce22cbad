// Who may ask. Any page in a browser can reach loopback under a name of its own (DNS rebinding), so
// there the `Host` must be loopback's. Anywhere else, what shows the program's code needs a token.

import type { IncomingMessage } from 'node:http';
import { isIPv4, type Server, type Socket } from 'node:net';
import { quote } from '../base/errors.js';
import { Refusal } from './answer.js';
import type { Settings } from './options.js';
import { requireToken } from './token.js';

function isLoopbackAddress(address: string): boolean {
  const plain = address.replace(/^::ffff:/, '');
  return address === '::1' || (isIPv4(plain) && plain.startsWith('127.'));
}

function isLoopbackName(name: string): boolean {
  return /(^|\.)localhost\.?$/.test(name) || isLoopbackAddress(name.replace(/^\[(.*)\]$/, '$1'));
}

/** By the server's address, since a proxy beside a public server also connects over loopback. */
function listensOnLoopback({ socket }: IncomingMessage): boolean {
  const bound = (socket as Socket & { server?: Server }).server?.address();
  return typeof bound === 'object' && bound !== null && isLoopbackAddress(bound.address);
}

/** A client of HTTP/1.0 may send no `Host`, but no browser does that. */
function hostNameOf({ headers }: IncomingMessage): string {
  const host = headers.host ?? headers[':authority'] ?? 'localhost';
  return String(host).toLowerCase().replace(/:\d*$/, '');
}

export function guardHost(request: IncomingMessage, { allowedHosts }: Settings): void {
  const name = hostNameOf(request);
  if (!listensOnLoopback(request) || isLoopbackName(name) || allowedHosts.includes(name)) return;

  throw new Refusal(403, `The Host ${quote(name)} is neither loopback nor one of allowedHosts`);
}

export function guardToken(request: IncomingMessage, { token }: Settings): void {
  const { authorization, 'x-requested-with': script } = request.headers;
  if (token !== undefined) return requireToken(token, authorization, script !== undefined);

  // One of `allowedHosts` means a proxy, and so a client that may be anywhere.
  if (listensOnLoopback(request) && isLoopbackName(hostNameOf(request))) return;
  throw new Refusal(
    403,
    'Beyond loopback this route needs a token, and the option token is not set',
  );
}
