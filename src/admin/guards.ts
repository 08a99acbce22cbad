// Who may ask. Any page in a browser can reach loopback under a name of its own (DNS rebinding), so
// there the `Host` must be loopback's. Anywhere else, what shows the program's code needs a token.

import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isIPv4, type Server, type Socket } from 'node:net';
import { quote } from '../base/errors.js';
import { Refusal } from './answer.js';
import type { Settings } from './options.js';

const BEARER = 'Bearer realm="admin"';
const BASIC = 'Basic realm="admin"';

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

/** A bearer token, or a password, which is what a browser or a URL can carry. */
function tokenOf({ headers }: IncomingMessage): string {
  const [, scheme, value = ''] = /^(bearer|basic) +(\S+)$/i.exec(headers.authorization ?? '') ?? [];
  if (scheme?.toLowerCase() !== 'basic') return value;

  const credentials = Buffer.from(value, 'base64').toString();
  return credentials.slice(credentials.indexOf(':') + 1);
}

/**
 * Basic makes a browser ask for a password, and Chromium sees it only if it comes first. A client
 * that has tried a bearer token, as the dashboard does, is spared that dialog.
 */
function challengeFor({ headers }: IncomingMessage): string {
  return /^bearer /i.test(headers.authorization ?? '') ? BEARER : `${BASIC}, ${BEARER}`;
}

/** Digests are of one length, so comparing them does not tell the token's. */
function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

export function guardHost(request: IncomingMessage, { allowedHosts }: Settings): void {
  const name = hostNameOf(request);
  if (!listensOnLoopback(request) || isLoopbackName(name) || allowedHosts.includes(name)) return;

  throw new Refusal(403, `The Host ${quote(name)} is neither loopback nor one of allowedHosts`);
}

export function guardToken(request: IncomingMessage, { token }: Settings): void {
  if (token !== undefined) {
    if (timingSafeEqual(digest(tokenOf(request)), digest(token))) return;
    throw new Refusal(401, 'This route needs the token: Authorization: Bearer <token>', {
      'WWW-Authenticate': challengeFor(request),
    });
  }

  // One of `allowedHosts` means a proxy, and so a client that may be anywhere.
  if (listensOnLoopback(request) && isLoopbackName(hostNameOf(request))) return;
  throw new Refusal(
    403,
    'Beyond loopback this route needs a token, and the option token is not set',
  );
}
