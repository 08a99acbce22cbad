// The token that guards a route: the check of the option, and that of a request.

import { createHash, timingSafeEqual } from 'node:crypto';
import { MetricsError } from '../base/errors.js';
import { Refusal } from './answer.js';

const LONGEST_TOKEN = 4096;

const BEARER = 'Bearer realm="admin"';
const BASIC = 'Basic realm="admin"';

/** Unlike the other checks, it does not show the value. */
export function checkToken(token: string): string {
  if (typeof token === 'string' && token.length <= LONGEST_TOKEN && /^[!-~]+$/.test(token)) {
    return token;
  }
  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    `token must be a string of 1 to ${LONGEST_TOKEN} ASCII characters, with no space or line break`,
  );
}

/** A bearer token, or a password, which is what a browser or a URL can carry. */
function tokenIn(authorization: string): string {
  const [, scheme, value = ''] = /^(bearer|basic) +(\S+)$/i.exec(authorization) ?? [];
  if (scheme?.toLowerCase() !== 'basic') return value;

  const credentials = Buffer.from(value, 'base64').toString();
  return credentials.slice(credentials.indexOf(':') + 1);
}

/**
 * Basic makes a browser ask for a password, and Chromium sees it only if it comes first. A client
 * that has tried a bearer token is spared that dialog, and so is the dashboard, which has its own.
 */
function challengeFor(authorization: string, isScript: boolean): string {
  return isScript || /^bearer /i.test(authorization) ? BEARER : `${BASIC}, ${BEARER}`;
}

/** Digests are of one length, so comparing them does not tell the token's. */
function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

/** Refuses with a 401 unless the `Authorization` header has the token. */
export function requireToken(token: string, authorization = '', isScript = false): void {
  if (timingSafeEqual(digest(tokenIn(authorization)), digest(token))) return;

  throw new Refusal(401, 'This route needs the token: Authorization: Bearer <token>', {
    'WWW-Authenticate': challengeFor(authorization, isScript),
  });
}
